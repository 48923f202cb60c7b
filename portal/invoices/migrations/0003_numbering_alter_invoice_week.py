import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("invoices", "0002_payments"),
        ("markets", "0005_tso_waits_for_first_day"),
    ]

    operations = [
        migrations.CreateModel(
            name="Numbering",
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
                ("first_number", models.PositiveBigIntegerField()),
            ],
        ),
        migrations.AlterField(
            model_name="invoice",
            name="week",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="invoices",
                to="invoices.week",
            ),
        ),
    ]
