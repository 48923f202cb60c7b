from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("markets", "0002_registers"),
    ]

    operations = [
        migrations.AddField(
            model_name="tso",
            name="reviews_results",
            field=models.BooleanField(default=False, verbose_name="Results wait for review"),
        ),
    ]
