from django.db import migrations, models


def mark_settled_days(apps, schema_editor):
    days = apps.get_model("markets", "MarketDay").objects
    days.exclude(settled_version=None).update(settled_as="preliminary")


class Migration(migrations.Migration):
    dependencies = [
        ("markets", "0003_review_of_results"),
    ]

    operations = [
        migrations.AddField(
            model_name="marketday",
            name="settled_as",
            field=models.CharField(blank=True, max_length=12),
        ),
        migrations.RunPython(mark_settled_days, migrations.RunPython.noop),
    ]
