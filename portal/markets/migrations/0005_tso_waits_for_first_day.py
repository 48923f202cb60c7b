from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("markets", "0004_kind_of_latest_run"),
    ]

    operations = [
        migrations.AddField(
            model_name="tso",
            name="waits_for_first_day",
            field=models.BooleanField(default=False),
        ),
    ]
