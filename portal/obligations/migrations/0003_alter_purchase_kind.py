from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("obligations", "0002_transfers_buybacks_and_plans"),
    ]

    operations = [
        migrations.AlterField(
            model_name="purchase",
            name="kind",
            field=models.CharField(
                choices=[
                    ("special", "Special purchase"),
                    ("contract", "Reserve contract"),
                    ("carried", "Carried-over obligation"),
                ],
                max_length=8,
            ),
        ),
    ]
