import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("markets", "0003_review_of_results"),
        ("parties", "0005_data_providers"),
        ("positions", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="volumeseries",
            name="estimate_note",
            field=models.TextField(blank=True, default=""),
        ),
        migrations.AddField(
            model_name="volumeseries",
            name="estimated",
            field=models.BinaryField(default=b""),
        ),
        migrations.CreateModel(
            name="Addition",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("first_day", models.DateField()),
                ("last_day", models.DateField(null=True)),
                ("zone", models.CharField(max_length=8)),
                ("kind", models.CharField(max_length=20)),
                ("reason", models.TextField()),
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
            name="Supply",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("retailer", models.CharField(max_length=200)),
                ("likeness", models.TextField()),
                (
                    "side",
                    models.CharField(
                        choices=[("production", "Production"), ("consumption", "Consumption")],
                        max_length=20,
                    ),
                ),
                (
                    "area",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="markets.gridarea",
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
        ),
        migrations.CreateModel(
            name="Responsibility",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("first_day", models.DateField()),
                ("last_day", models.DateField(null=True)),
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
                (
                    "supply",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="responsibilities",
                        to="positions.supply",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="TradingAccount",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("zone", models.CharField(max_length=8)),
                (
                    "market",
                    models.CharField(
                        choices=[("day_ahead", "day-ahead"), ("intraday", "intraday")],
                        max_length=12,
                    ),
                ),
                (
                    "exchange",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="markets.dataprovider",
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
        ),
        migrations.CreateModel(
            name="DeliveredSeries",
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
                ("kind", models.CharField(max_length=20)),
                ("estimated", models.BinaryField(default=b"")),
                ("estimate_note", models.TextField(blank=True, default="")),
                (
                    "provider",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="markets.dataprovider",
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
                    "supply",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="series",
                        to="positions.supply",
                    ),
                ),
                (
                    "account",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="series",
                        to="positions.tradingaccount",
                    ),
                ),
            ],
        ),
        migrations.AddConstraint(
            model_name="supply",
            constraint=models.UniqueConstraint(
                fields=("area", "likeness", "side"), name="one_supply_a_side"
            ),
        ),
        migrations.AddConstraint(
            model_name="tradingaccount",
            constraint=models.UniqueConstraint(
                fields=("party", "zone", "exchange", "market"), name="one_trading_account"
            ),
        ),
        migrations.AddIndex(
            model_name="deliveredseries",
            index=models.Index(fields=["tso", "day"], name="positions_d_tso_id_0011e8_idx"),
        ),
        migrations.AddConstraint(
            model_name="deliveredseries",
            constraint=models.CheckConstraint(
                condition=models.Q(("supply", None), ("account", None), _connector="XOR"),
                name="series_of_supply_or_account",
            ),
        ),
        migrations.AddConstraint(
            model_name="deliveredseries",
            constraint=models.UniqueConstraint(
                condition=models.Q(("is_current", True)),
                fields=("day", "supply", "kind"),
                name="one_current_series_of_supply",
            ),
        ),
        migrations.AddConstraint(
            model_name="deliveredseries",
            constraint=models.UniqueConstraint(
                condition=models.Q(("is_current", True)),
                fields=("day", "account", "kind"),
                name="one_current_series_of_account",
            ),
        ),
    ]
