import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("markets", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="tso",
            name="address",
            field=models.TextField(blank=True),
        ),
        migrations.AddField(
            model_name="tso",
            name="bic",
            field=models.CharField(blank=True, max_length=60, verbose_name="BIC"),
        ),
        migrations.AddField(
            model_name="tso",
            name="iban",
            field=models.CharField(blank=True, max_length=60, verbose_name="IBAN"),
        ),
        migrations.AddField(
            model_name="tso",
            name="second_factor",
            field=models.CharField(
                choices=[
                    ("nobody", "Nobody"),
                    ("staff", "The TSO's staff"),
                    ("everyone", "Staff and every company's users"),
                ],
                default="nobody",
                max_length=10,
            ),
        ),
        migrations.AddField(
            model_name="tso",
            name="vat_number",
            field=models.CharField(blank=True, max_length=60, verbose_name="VAT number"),
        ),
        migrations.CreateModel(
            name="DataProvider",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("created_at", models.DateTimeField()),
                ("withdrawn_at", models.DateTimeField(null=True)),
                ("name", models.CharField(max_length=200)),
                ("market_code", models.CharField(max_length=60)),
                ("contact_email", models.EmailField(max_length=254)),
                ("deliveries", models.JSONField(default=list)),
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
                "ordering": ["name", "id"],
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("withdrawn_at", None)),
                        fields=("tso", "market_code"),
                        name="one_data_provider_a_code",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="GridArea",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("created_at", models.DateTimeField()),
                ("withdrawn_at", models.DateTimeField(null=True)),
                ("code", models.CharField(max_length=20)),
                ("name", models.CharField(max_length=200)),
                ("zone", models.CharField(max_length=8)),
                ("grid_company", models.CharField(max_length=200)),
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
                "ordering": ["code", "id"],
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("withdrawn_at", None)),
                        fields=("tso", "code"),
                        name="one_grid_area_a_code",
                    )
                ],
            },
        ),
    ]
