import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("markets", "0003_review_of_results"),
        ("parties", "0005_data_providers"),
    ]

    operations = [
        migrations.CreateModel(
            name="Trade",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField()),
                ("zone", models.CharField(max_length=8)),
                ("retailer", models.CharField(blank=True, max_length=200)),
                ("counterparty_retailer", models.CharField(blank=True, max_length=200)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("differing", "Reports differ"),
                            ("asked", "Only the counterparty's report"),
                            ("waiting", "Waiting for the counterparty"),
                            ("matched", "Matched"),
                            ("withdrawn", "Withdrawn"),
                        ],
                        max_length=10,
                    ),
                ),
                ("bought_wh", models.BigIntegerField(default=0)),
                ("sold_wh", models.BigIntegerField(default=0)),
                (
                    "counterparty",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="parties.party",
                    ),
                ),
                (
                    "opposite",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="trades.trade",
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
                "ordering": ["-day", "id"],
            },
        ),
        migrations.CreateModel(
            name="TradeReport",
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
                ("reason", models.TextField(blank=True)),
                (
                    "party",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="parties.party",
                    ),
                ),
                (
                    "trade",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="reports",
                        to="trades.trade",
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
            name="ProductionPlan",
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
                ("zone", models.CharField(max_length=8)),
                ("kind", models.CharField(max_length=20)),
                ("reason", models.TextField(blank=True)),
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
                "ordering": ["-day", "party_id", "zone", "kind", "-version"],
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("is_current", True)),
                        fields=("day", "party", "zone", "kind"),
                        name="one_current_production_plan",
                    )
                ],
            },
        ),
        migrations.AddIndex(
            model_name="trade",
            index=models.Index(fields=["tso", "day"], name="trades_trad_tso_id_778915_idx"),
        ),
        migrations.AddConstraint(
            model_name="trade",
            constraint=models.UniqueConstraint(
                fields=(
                    "party",
                    "day",
                    "counterparty",
                    "zone",
                    "retailer",
                    "counterparty_retailer",
                ),
                name="one_side_of_a_trade",
            ),
        ),
        migrations.AddConstraint(
            model_name="trade",
            constraint=models.CheckConstraint(
                condition=models.Q(("party", models.F("counterparty")), _negated=True),
                name="trade_between_two_parties",
            ),
        ),
        migrations.AddConstraint(
            model_name="tradereport",
            constraint=models.UniqueConstraint(
                condition=models.Q(("is_current", True)),
                fields=("trade",),
                name="one_current_trade_report",
            ),
        ),
    ]
