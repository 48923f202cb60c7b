import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("invoices", "0001_initial"),
        ("markets", "0003_review_of_results"),
        ("parties", "0004_on_call_phone"),
        ("runs", "0002_final_runs"),
    ]

    operations = [
        migrations.CreateModel(
            name="Objection",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "role",
                    models.CharField(
                        choices=[
                            ("brp", "Balance responsible party"),
                            ("bsp", "Balancing service provider"),
                        ],
                        max_length=3,
                    ),
                ),
                (
                    "topic",
                    models.CharField(
                        choices=[
                            ("imbalance", "Imbalance"),
                            ("adjustment", "Imbalance adjustment"),
                            ("activation", "Activated energy"),
                            ("capacity", "Capacity"),
                            ("invoice", "Fee, VAT or another amount"),
                        ],
                        max_length=10,
                    ),
                ),
                ("period_start", models.DateTimeField(null=True)),
                ("about", models.CharField(max_length=400)),
                ("text", models.TextField()),
                ("raised_at", models.DateTimeField()),
                ("deadline", models.DateTimeField(null=True)),
                ("is_late", models.BooleanField()),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("open", "Awaits the decision"),
                            ("waiting", "Upheld, to be corrected"),
                            ("upheld", "Upheld"),
                            ("rejected", "Rejected"),
                            ("withdrawn", "Withdrawn"),
                        ],
                        default="open",
                        max_length=10,
                    ),
                ),
                (
                    "remedy",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("run", "Corrected inputs and a new run"),
                            ("credit", "An amount credited on the next invoice"),
                            ("other", "Something else, as the reason says"),
                        ],
                        max_length=6,
                    ),
                ),
                ("reason", models.TextField(blank=True)),
                ("decided_at", models.DateTimeField(null=True)),
                (
                    "extra",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="invoices.extra",
                    ),
                ),
                (
                    "line",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="invoices.invoiceline",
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
                    "statement",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="runs.statement",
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
            name="ObjectedDay",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField(db_index=True)),
                ("deadline", models.DateTimeField(null=True)),
                ("is_awaited", models.BooleanField(default=False)),
                ("difference_cents", models.BigIntegerField(null=True)),
                (
                    "from_run",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="runs.run"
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
                    "to_run",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="runs.run",
                    ),
                ),
                (
                    "objection",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="days",
                        to="objections.objection",
                    ),
                ),
            ],
            options={
                "ordering": ["day"],
                "constraints": [
                    models.UniqueConstraint(fields=("objection", "day"), name="one_objected_day")
                ],
            },
        ),
    ]
