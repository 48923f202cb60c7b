import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("invoices", "0001_initial"),
        ("markets", "0003_review_of_results"),
        ("parties", "0004_on_call_phone"),
    ]

    operations = [
        migrations.CreateModel(
            name="Breach",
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
                    "ground",
                    models.CharField(
                        choices=[
                            ("delivery", "Failure to deliver"),
                            ("bidding", "Bidding against the terms"),
                            ("reporting", "Missing or wrong reports"),
                            ("imbalance", "Failure to plan in balance"),
                            ("collateral", "Lacking collateral"),
                            ("late_payment", "Late payment"),
                            ("other", "Another term"),
                        ],
                        max_length=12,
                    ),
                ),
                ("text", models.TextField()),
                ("url", models.CharField(blank=True, max_length=200)),
                ("key", models.CharField(blank=True, max_length=120)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("notified", "Awaits an answer"),
                            ("answered", "Awaits the decision"),
                            ("decided", "Decided"),
                        ],
                        default="notified",
                        max_length=10,
                    ),
                ),
                ("notified_at", models.DateTimeField()),
                ("answer_by", models.DateTimeField()),
                ("answered_at", models.DateTimeField(null=True)),
                ("is_said_remedied", models.BooleanField(default=False)),
                ("force_majeure_began_on", models.DateField(null=True)),
                ("force_majeure_told_on", models.DateField(null=True)),
                (
                    "finding",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("no_breach", "No breach"),
                            ("excused", "Excused by force majeure"),
                            ("remedied", "Remedied"),
                            ("minor", "Minor breach"),
                            ("repeated", "Repeated breach"),
                            ("material", "Material breach"),
                        ],
                        max_length=10,
                    ),
                ),
                (
                    "unexcused",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("avoidable", "It could have been foreseen or overcome"),
                            ("late", "It was not reported without delay"),
                        ],
                        max_length=10,
                    ),
                ),
                ("reason", models.TextField(blank=True)),
                ("decided_at", models.DateTimeField(null=True)),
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
            name="Sanction",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "measure",
                    models.CharField(
                        choices=[
                            ("suspension", "Suspension"),
                            ("fine", "Fine"),
                            ("reclaim", "Reclaimed payment"),
                            ("termination", "End of the agreement"),
                        ],
                        max_length=12,
                    ),
                ),
                ("imposed_at", models.DateTimeField()),
                ("effects", models.TextField(blank=True)),
                ("lifted_on", models.DateField(null=True)),
                ("market", models.CharField(blank=True, max_length=8)),
                ("first_day", models.DateField(null=True)),
                ("last_day", models.DateField(null=True)),
                ("amount_cents", models.BigIntegerField(null=True)),
                ("currency", models.CharField(blank=True, max_length=3)),
                ("rate_millionths", models.BigIntegerField(null=True)),
                ("rate_source", models.CharField(blank=True, max_length=200)),
                (
                    "agreement",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="parties.agreement",
                    ),
                ),
                (
                    "breach",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="sanctions",
                        to="breaches.breach",
                    ),
                ),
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
        migrations.AddConstraint(
            model_name="breach",
            constraint=models.UniqueConstraint(
                condition=models.Q(("key", ""), _negated=True),
                fields=("tso", "key"),
                name="one_breach_a_key",
            ),
        ),
    ]
