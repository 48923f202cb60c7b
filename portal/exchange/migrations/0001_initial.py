import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("activation", "0001_initial"),
        ("markets", "0004_kind_of_latest_run"),
        ("parties", "0005_data_providers"),
        ("resources", "0002_outages"),
    ]

    operations = [
        migrations.CreateModel(
            name="ReportedAvailability",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("until", models.DateTimeField()),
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
            name="Message",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("is_outgoing", models.BooleanField()),
                ("kind", models.CharField(max_length=30)),
                ("mrid", models.CharField(blank=True, db_index=True, max_length=60)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("accepted", "Accepted"),
                            ("rejected", "Rejected"),
                            ("waiting", "In the outbox"),
                            ("acknowledged", "Acknowledged"),
                            ("objected", "Rejected by its receiver"),
                        ],
                        max_length=12,
                    ),
                ),
                ("summary", models.TextField(blank=True)),
                ("url", models.CharField(blank=True, max_length=200)),
                ("content", models.BinaryField()),
                ("answer", models.BinaryField(null=True)),
                ("at", models.DateTimeField()),
                ("answered_at", models.DateTimeField(null=True)),
                ("sent_by", models.CharField(blank=True, max_length=254)),
                ("via", models.CharField(blank=True, max_length=120)),
                ("revision", models.PositiveSmallIntegerField(null=True)),
                ("created_at", models.DateTimeField(null=True)),
                ("id_key", models.CharField(max_length=90, null=True)),
                ("status", models.PositiveSmallIntegerField(null=True)),
                ("faults", models.JSONField(default=list)),
                ("result_id", models.BigIntegerField(null=True)),
                (
                    "party",
                    models.ForeignKey(
                        null=True,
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
                "indexes": [
                    models.Index(fields=["party", "at"], name="exchange_me_party_i_aa491a_idx"),
                    models.Index(fields=["party", "state"], name="exchange_me_party_i_f91341_idx"),
                ],
                "constraints": [
                    models.UniqueConstraint(fields=("tso", "id_key"), name="one_message_an_id")
                ],
            },
        ),
        migrations.CreateModel(
            name="MessageCode",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("scheme", models.CharField(max_length=3)),
                ("value", models.CharField(max_length=60)),
                (
                    "group",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="resources.group",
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
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("group", None)),
                        fields=("tso", "scheme", "value"),
                        name="one_company_a_message_code",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="ReportedOrder",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField()),
                ("watts", models.BigIntegerField()),
                ("spans", models.JSONField()),
                (
                    "order",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="activation.order",
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("order", "day"), name="one_report_a_day")
                ],
            },
        ),
    ]
