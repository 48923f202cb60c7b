import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("markets", "0004_kind_of_latest_run"),
        ("parties", "0005_data_providers"),
    ]

    operations = [
        migrations.CreateModel(
            name="ActivationStart",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("first_day", models.DateField()),
                (
                    "tso",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="markets.tso",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="EnergySubmission",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("arrived_at", models.DateTimeField()),
                ("sent_by", models.CharField(max_length=254)),
                ("via", models.CharField(blank=True, max_length=120)),
                ("added_count", models.PositiveIntegerField()),
                ("withdrawn_count", models.PositiveIntegerField()),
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
            name="EnergyBid",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("reference", models.CharField(max_length=60)),
                ("name", models.CharField(blank=True, max_length=200)),
                ("product", models.CharField(max_length=12)),
                ("zone", models.CharField(max_length=8)),
                ("group", models.CharField(blank=True, max_length=200)),
                ("group_id", models.BigIntegerField(null=True)),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField()),
                ("watts", models.BigIntegerField()),
                ("min_w", models.BigIntegerField(null=True)),
                ("price_cents", models.BigIntegerField(null=True)),
                ("currency", models.CharField(max_length=3)),
                ("kind", models.CharField(max_length=12)),
                ("shifts_start", models.BooleanField(default=False)),
                ("shifts_end", models.BooleanField(default=False)),
                ("activation_s", models.PositiveIntegerField(null=True)),
                ("bundle", models.CharField(blank=True, max_length=10)),
                ("bundle_id", models.CharField(blank=True, max_length=60)),
                ("technical_link", models.CharField(blank=True, max_length=60)),
                ("rest_minutes", models.PositiveIntegerField(null=True)),
                ("duration_minutes", models.PositiveIntegerField(null=True)),
                ("conditional", models.CharField(blank=True, max_length=14)),
                ("links", models.JSONField(default=list)),
                ("technology", models.CharField(blank=True, max_length=3)),
                (
                    "party",
                    models.ForeignKey(
                        db_index=False,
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
                (
                    "ended_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="ended",
                        to="activation.energysubmission",
                    ),
                ),
                (
                    "submission",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="begun",
                        to="activation.energysubmission",
                    ),
                ),
            ],
            options={
                "ordering": ["-start", "id"],
            },
        ),
        migrations.CreateModel(
            name="Selection",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("start", models.DateTimeField()),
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
                "ordering": ["-start"],
            },
        ),
        migrations.CreateModel(
            name="Order",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("message_id", models.CharField(db_index=True, max_length=60)),
                ("revision", models.PositiveSmallIntegerField(default=1)),
                ("product", models.CharField(max_length=12)),
                ("zone", models.CharField(max_length=8)),
                ("group", models.CharField(blank=True, max_length=200)),
                ("group_id", models.BigIntegerField(null=True)),
                ("kind", models.CharField(max_length=12)),
                ("purpose", models.CharField(max_length=10)),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField()),
                ("watts", models.BigIntegerField()),
                ("price_cents", models.BigIntegerField()),
                ("currency", models.CharField(max_length=3)),
                ("side", models.CharField(max_length=11)),
                ("cause", models.CharField(blank=True, max_length=8)),
                ("reason", models.TextField(blank=True)),
                (
                    "channel",
                    models.CharField(
                        choices=[
                            ("electronic", "Sent electronically"),
                            ("telephone", "Made by telephone"),
                            ("none", "Not sent"),
                        ],
                        max_length=10,
                    ),
                ),
                ("ordered_at", models.DateTimeField()),
                ("answer_by", models.DateTimeField(null=True)),
                (
                    "answer",
                    models.CharField(
                        blank=True,
                        choices=[("activated", "Activated"), ("unavailable", "Unavailable")],
                        max_length=11,
                    ),
                ),
                ("answered_at", models.DateTimeField(null=True)),
                ("answer_text", models.TextField(blank=True)),
                ("cancelled_at", models.DateTimeField(null=True)),
                (
                    "bid",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="orders",
                        to="activation.energybid",
                    ),
                ),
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
                        db_index=False,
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
                (
                    "selection",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="orders",
                        to="activation.selection",
                    ),
                ),
            ],
            options={
                "ordering": ["-start", "-id"],
            },
        ),
        migrations.AddIndex(
            model_name="energybid",
            index=models.Index(fields=["tso", "start"], name="activation__tso_id_7f00e9_idx"),
        ),
        migrations.AddIndex(
            model_name="energybid",
            index=models.Index(fields=["party", "start"], name="activation__party_i_e4f965_idx"),
        ),
        migrations.AddConstraint(
            model_name="energybid",
            constraint=models.UniqueConstraint(
                condition=models.Q(("ended_by", None)),
                fields=("party", "reference"),
                name="one_standing_energy_bid_a_reference",
            ),
        ),
        migrations.AddConstraint(
            model_name="selection",
            constraint=models.UniqueConstraint(
                fields=("tso", "start"), name="one_selection_a_period"
            ),
        ),
        migrations.AddIndex(
            model_name="order",
            index=models.Index(fields=["tso", "start"], name="activation__tso_id_426b58_idx"),
        ),
        migrations.AddIndex(
            model_name="order",
            index=models.Index(fields=["party", "start"], name="activation__party_i_ffbc46_idx"),
        ),
        migrations.AddConstraint(
            model_name="order",
            constraint=models.CheckConstraint(
                condition=models.Q(("end__gt", models.F("start"))), name="order_lasts"
            ),
        ),
    ]
