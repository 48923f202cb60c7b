import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("markets", "0003_review_of_results"),
        ("obligations", "0001_initial"),
        ("parties", "0004_on_call_phone"),
        ("resources", "0002_outages"),
    ]

    operations = [
        migrations.CreateModel(
            name="Buyback",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("product", models.CharField(max_length=12)),
                ("zone", models.CharField(max_length=8)),
                ("day", models.DateField()),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField()),
                (
                    "way",
                    models.CharField(
                        choices=[("auction", "Into the second auction"), ("notice", "By notice")],
                        max_length=8,
                    ),
                ),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("waiting", "In the second auction"),
                            ("active", "Bought back"),
                            ("withdrawn", "Withdrawn"),
                            ("reversed", "Reversed"),
                        ],
                        max_length=10,
                    ),
                ),
                ("closes_at", models.DateTimeField()),
                ("reference", models.CharField(blank=True, max_length=200)),
                ("created_at", models.DateTimeField()),
                ("awaits_replacement", models.BooleanField(default=False)),
                ("question", models.TextField(blank=True)),
                ("account", models.TextField(blank=True)),
                ("is_broken", models.BooleanField(default=False)),
                (
                    "party",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="parties.party",
                    ),
                ),
                (
                    "tso",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="markets.tso",
                    ),
                ),
            ],
            options={
                "ordering": ["-id"],
            },
        ),
        migrations.AddField(
            model_name="purchase",
            name="buyback",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="purchases",
                to="obligations.buyback",
            ),
        ),
        migrations.CreateModel(
            name="BuybackHour",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("start", models.DateTimeField(db_index=True)),
                ("watts", models.BigIntegerField()),
                (
                    "buyback",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="hours",
                        to="obligations.buyback",
                    ),
                ),
            ],
            options={
                "ordering": ["start"],
            },
        ),
        migrations.CreateModel(
            name="Plan",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField()),
                ("version", models.PositiveIntegerField()),
                ("is_current", models.BooleanField(default=True)),
                ("packed", models.BinaryField()),
                ("missing_quarters", models.PositiveSmallIntegerField()),
                ("source", models.CharField(max_length=300)),
                ("import_id", models.BigIntegerField(db_index=True, null=True)),
                ("previous_id", models.BigIntegerField(null=True)),
                ("created_at", models.DateTimeField()),
                ("product", models.CharField(max_length=12)),
                ("zone", models.CharField(max_length=8)),
                (
                    "brp",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="parties.party",
                    ),
                ),
                (
                    "party",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="parties.party",
                    ),
                ),
                (
                    "tso",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="markets.tso",
                    ),
                ),
            ],
            options={
                "ordering": ["-day", "party_id", "product", "zone", "brp_id", "-version"],
            },
        ),
        migrations.CreateModel(
            name="ReplacementOffer",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("product", models.CharField(max_length=12)),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField()),
                ("lot_rows", models.JSONField()),
                ("currency", models.CharField(max_length=3)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("offered", "Offered"),
                            ("accepted", "Accepted"),
                            ("declined", "Declined"),
                            ("lapsed", "No longer needed"),
                        ],
                        default="offered",
                        max_length=10,
                    ),
                ),
                ("created_at", models.DateTimeField()),
                (
                    "buyback",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="offers",
                        to="obligations.buyback",
                    ),
                ),
                (
                    "party",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="parties.party",
                    ),
                ),
                (
                    "tso",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="markets.tso",
                    ),
                ),
            ],
            options={
                "ordering": ["-id"],
            },
        ),
        migrations.CreateModel(
            name="Shortfall",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("product", models.CharField(max_length=12)),
                ("zone", models.CharField(max_length=8)),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField()),
                ("hour_rows", models.JSONField()),
                ("cause", models.CharField(max_length=8)),
                ("note", models.TextField(blank=True)),
                ("reported_at", models.DateTimeField()),
                ("notified_after", models.DateTimeField(null=True)),
                ("withdrawn_at", models.DateTimeField(null=True)),
                (
                    "party",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="parties.party",
                    ),
                ),
                (
                    "tso",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="markets.tso",
                    ),
                ),
            ],
            options={
                "ordering": ["-id"],
            },
        ),
        migrations.CreateModel(
            name="Transfer",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("product", models.CharField(max_length=12)),
                ("zone", models.CharField(max_length=8)),
                ("to_zone", models.CharField(max_length=8)),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField()),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("waiting", "Waiting"),
                            ("differing", "Reports differ"),
                            ("confirmed", "Confirmed"),
                            ("part", "Confirmed in part"),
                            ("declined", "Declined"),
                            ("withdrawn", "Withdrawn"),
                            ("lapsed", "Lapsed"),
                            ("refused", "Refused by the TSO"),
                            ("reversed", "Reversed"),
                        ],
                        default="waiting",
                        max_length=10,
                    ),
                ),
                ("version", models.PositiveIntegerField(default=0)),
                ("reference", models.CharField(blank=True, max_length=200)),
                ("created_at", models.DateTimeField()),
                ("awaits_review", models.BooleanField(default=False)),
                ("is_broken", models.BooleanField(default=False)),
                (
                    "from_group",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="resources.group",
                    ),
                ),
                (
                    "giver",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="parties.party",
                    ),
                ),
                (
                    "receiver",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="parties.party",
                    ),
                ),
                (
                    "to_group",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="resources.group",
                    ),
                ),
                (
                    "tso",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="markets.tso",
                    ),
                ),
            ],
            options={
                "ordering": ["-id"],
            },
        ),
        migrations.CreateModel(
            name="TransferHour",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("start", models.DateTimeField(db_index=True)),
                ("giver_w", models.BigIntegerField(null=True)),
                ("receiver_w", models.BigIntegerField(null=True)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("waiting", "Waiting"),
                            ("differing", "Reports differ"),
                            ("confirmed", "Confirmed"),
                            ("part", "Confirmed in part"),
                            ("declined", "Declined"),
                            ("withdrawn", "Withdrawn"),
                            ("lapsed", "Lapsed"),
                            ("refused", "Refused by the TSO"),
                            ("reversed", "Reversed"),
                        ],
                        default="waiting",
                        max_length=10,
                    ),
                ),
                ("closes_at", models.DateTimeField()),
                ("remind_at", models.DateTimeField()),
                ("buyback_closes_at", models.DateTimeField(null=True)),
                ("warn_at", models.DateTimeField(null=True)),
                (
                    "transfer",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="hours",
                        to="obligations.transfer",
                    ),
                ),
            ],
            options={
                "ordering": ["start", "id"],
            },
        ),
        migrations.AddIndex(
            model_name="buyback",
            index=models.Index(fields=["tso", "day"], name="obligations_tso_id_1591a2_idx"),
        ),
        migrations.AddConstraint(
            model_name="buyback",
            constraint=models.UniqueConstraint(
                condition=models.Q(("reference", ""), _negated=True),
                fields=("party", "reference", "day"),
                name="one_buyback_a_reference",
            ),
        ),
        migrations.AddConstraint(
            model_name="buybackhour",
            constraint=models.UniqueConstraint(
                fields=("buyback", "start"), name="one_row_a_buyback_hour"
            ),
        ),
        migrations.AddConstraint(
            model_name="buybackhour",
            constraint=models.CheckConstraint(
                condition=models.Q(("watts__gt", 0)), name="buyback_has_volume"
            ),
        ),
        migrations.AddConstraint(
            model_name="plan",
            constraint=models.UniqueConstraint(
                condition=models.Q(("is_current", True)),
                fields=("day", "party", "brp", "product", "zone"),
                name="one_current_plan",
            ),
        ),
        migrations.AddIndex(
            model_name="shortfall",
            index=models.Index(fields=["tso", "end"], name="obligations_tso_id_fd603c_idx"),
        ),
        migrations.AddConstraint(
            model_name="shortfall",
            constraint=models.CheckConstraint(
                condition=models.Q(("end__gt", models.F("start"))), name="shortfall_has_extent"
            ),
        ),
        migrations.AddIndex(
            model_name="transfer",
            index=models.Index(fields=["tso", "end"], name="obligations_tso_id_6ad2b1_idx"),
        ),
        migrations.AddConstraint(
            model_name="transfer",
            constraint=models.UniqueConstraint(
                condition=models.Q(("reference", ""), _negated=True),
                fields=("giver", "reference"),
                name="one_transfer_a_reference",
            ),
        ),
        migrations.AddIndex(
            model_name="transferhour",
            index=models.Index(
                condition=models.Q(("state", "waiting")), fields=["closes_at"], name="waiting_hours"
            ),
        ),
        migrations.AddConstraint(
            model_name="transferhour",
            constraint=models.UniqueConstraint(
                fields=("transfer", "start"), name="one_row_a_transfer_hour"
            ),
        ),
        migrations.AddConstraint(
            model_name="transferhour",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(("state", "confirmed"), _negated=True),
                    models.Q(("giver_w", models.F("receiver_w")), ("giver_w__gt", 0)),
                    _connector="OR",
                ),
                name="confirmed_hours_agree",
            ),
        ),
    ]
