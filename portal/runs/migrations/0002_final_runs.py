from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("runs", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="statement",
            name="sums",
            field=models.JSONField(default=list),
        ),
        migrations.AddField(
            model_name="statement",
            name="volumes_wh",
            field=models.JSONField(default=dict),
        ),
        migrations.AlterField(
            model_name="run",
            name="kind",
            field=models.CharField(
                choices=[
                    ("preliminary", "Preliminary"),
                    ("final", "Final"),
                    ("correction", "Correction"),
                ],
                default="preliminary",
                max_length=12,
            ),
        ),
    ]
