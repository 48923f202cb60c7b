import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("markets", "0003_review_of_results"),
        ("parties", "0003_confirm_addresses"),
    ]

    operations = [
        migrations.CreateModel(
            name="Award",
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
                ("watts", models.BigIntegerField()),
                ("currency", models.CharField(max_length=3)),
                ("created_at", models.DateTimeField()),
                ("withdrawn_at", models.DateTimeField(null=True)),
                ("day", models.DateField()),
                ("auction", models.CharField(max_length=8)),
                ("price_cents", models.BigIntegerField(null=True)),
                ("amount_cents", models.BigIntegerField()),
                ("source", models.CharField(db_index=True, max_length=60)),
                ("source_name", models.CharField(max_length=200)),
                ("source_url", models.CharField(max_length=200)),
                ("bid_id", models.BigIntegerField(null=True)),
                ("group_id", models.BigIntegerField(null=True)),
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
            ],
            options={
                "ordering": ["-day", "start", "id"],
                "indexes": [
                    models.Index(fields=["tso", "day"], name="obligations_tso_id_3ed47f_idx"),
                    models.Index(fields=["party", "day"], name="obligations_party_i_060a72_idx"),
                ],
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(("end__gt", models.F("start")), ("watts__gt", 0)),
                        name="award_has_extent",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Purchase",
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
                ("watts", models.BigIntegerField()),
                ("currency", models.CharField(max_length=3)),
                ("created_at", models.DateTimeField()),
                ("withdrawn_at", models.DateTimeField(null=True)),
                (
                    "kind",
                    models.CharField(
                        choices=[("special", "Special purchase"), ("contract", "Reserve contract")],
                        max_length=8,
                    ),
                ),
                ("price_cents", models.BigIntegerField()),
                ("reason", models.TextField()),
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
            ],
            options={
                "ordering": ["-id"],
                "indexes": [models.Index(fields=["party"], name="obligations_party_i_8fc256_idx")],
            },
        ),
    ]
