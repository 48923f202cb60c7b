import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("markets", "0003_review_of_results"),
        ("parties", "0004_on_call_phone"),
    ]

    operations = [
        migrations.AddField(
            model_name="party",
            name="data_provider",
            field=models.OneToOneField(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="party",
                to="markets.dataprovider",
            ),
        ),
    ]
