import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("collateral", "0001_initial"),
        ("invoices", "0001_initial"),
        ("markets", "0003_review_of_results"),
        ("parties", "0004_on_call_phone"),
    ]

    operations = [
        migrations.CreateModel(
            name="Alert",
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
                ("percent", models.PositiveSmallIntegerField()),
            ],
        ),
        migrations.CreateModel(
            name="Call",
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
                ("amount_cents", models.BigIntegerField()),
                ("created_at", models.DateTimeField()),
                (
                    "cause",
                    models.CharField(
                        choices=[
                            ("weekly", "The weekly requirement"),
                            ("override", "An override began or ended"),
                            ("draw", "Collateral was drawn"),
                            ("expiry", "A guarantee expires"),
                        ],
                        max_length=10,
                    ),
                ),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("open", "Open"),
                            ("met", "Met"),
                            ("unmet", "Not met"),
                            ("late", "Met late"),
                            ("cancelled", "Cancelled"),
                        ],
                        default="open",
                        max_length=10,
                    ),
                ),
                ("short_from", models.DateField()),
                ("due_at", models.DateTimeField()),
                ("open_cents", models.BigIntegerField()),
                ("grace_cents", models.BigIntegerField()),
                ("grace_ended_on", models.DateField(null=True)),
                ("reason", models.TextField(blank=True)),
                ("breach_url", models.CharField(blank=True, max_length=200)),
            ],
            options={
                "ordering": ["-id"],
            },
        ),
        migrations.CreateModel(
            name="Draw",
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
                ("amount_cents", models.BigIntegerField()),
                ("created_at", models.DateTimeField()),
                ("reason", models.TextField()),
            ],
            options={
                "ordering": ["-id"],
            },
        ),
        migrations.CreateModel(
            name="ReleaseRequest",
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
                ("amount_cents", models.BigIntegerField()),
                ("created_at", models.DateTimeField()),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("asked", "Waiting for the TSO"),
                            ("done", "Released"),
                            ("declined", "Declined"),
                            ("withdrawn", "Withdrawn"),
                        ],
                        default="asked",
                        max_length=10,
                    ),
                ),
                ("reason", models.TextField(blank=True)),
            ],
            options={
                "ordering": ["-id"],
            },
        ),
        migrations.CreateModel(
            name="Watch",
            fields=[
                (
                    "tso",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="+",
                        serialize=False,
                        to="markets.tso",
                    ),
                ),
                ("published_week", models.DateField(null=True)),
                ("measured_at", models.DateTimeField(null=True)),
            ],
        ),
        migrations.AddField(
            model_name="requirement",
            name="due_at",
            field=models.DateTimeField(null=True),
        ),
        migrations.AddField(
            model_name="requirement",
            name="is_pending",
            field=models.BooleanField(default=False),
        ),
        migrations.AddField(
            model_name="requirement",
            name="kind",
            field=models.CharField(
                choices=[
                    ("assessed", "Assessed by staff"),
                    ("weekly", "Weekly requirement"),
                    ("override", "Override"),
                ],
                default="assessed",
                max_length=10,
            ),
        ),
        migrations.AddField(
            model_name="requirement",
            name="last_day",
            field=models.DateField(null=True),
        ),
        migrations.AddField(
            model_name="requirement",
            name="week",
            field=models.DateField(null=True),
        ),
        migrations.AddField(
            model_name="requirement",
            name="working",
            field=models.JSONField(null=True),
        ),
        migrations.AlterField(
            model_name="deposit",
            name="state",
            field=models.CharField(
                choices=[
                    ("submitted", "Waiting for the TSO"),
                    ("confirmed", "Confirmed"),
                    ("rejected", "Rejected"),
                    ("withdrawn", "Withdrawn"),
                    ("released", "Released"),
                    ("drawn", "Drawn"),
                ],
                default="submitted",
                max_length=10,
            ),
        ),
        migrations.AddIndex(
            model_name="requirement",
            index=models.Index(
                condition=models.Q(("is_pending", True)),
                fields=["due_at"],
                name="requirement_pending",
            ),
        ),
        migrations.AddConstraint(
            model_name="requirement",
            constraint=models.UniqueConstraint(
                fields=("party", "role", "week"), name="one_requirement_a_week"
            ),
        ),
        migrations.AddField(
            model_name="alert",
            name="party",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="+", to="parties.party"
            ),
        ),
        migrations.AddField(
            model_name="call",
            name="party",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="+", to="parties.party"
            ),
        ),
        migrations.AddField(
            model_name="call",
            name="tso",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="+", to="markets.tso"
            ),
        ),
        migrations.AddField(
            model_name="draw",
            name="invoice",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="+", to="invoices.invoice"
            ),
        ),
        migrations.AddField(
            model_name="draw",
            name="party",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="+", to="parties.party"
            ),
        ),
        migrations.AddField(
            model_name="draw",
            name="payment",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="+", to="invoices.payment"
            ),
        ),
        migrations.AddField(
            model_name="draw",
            name="tso",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="+", to="markets.tso"
            ),
        ),
        migrations.AddField(
            model_name="release",
            name="draw",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="parts",
                to="collateral.draw",
            ),
        ),
        migrations.AddField(
            model_name="releaserequest",
            name="deposit",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="requests",
                to="collateral.deposit",
            ),
        ),
        migrations.AddField(
            model_name="releaserequest",
            name="party",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="+", to="parties.party"
            ),
        ),
        migrations.AddField(
            model_name="releaserequest",
            name="tso",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="+", to="markets.tso"
            ),
        ),
        migrations.AddConstraint(
            model_name="alert",
            constraint=models.UniqueConstraint(fields=("party", "role"), name="one_alert_a_role"),
        ),
        migrations.AddIndex(
            model_name="call",
            index=models.Index(
                condition=models.Q(("open_cents__gt", 0)), fields=["tso"], name="call_not_met"
            ),
        ),
    ]
