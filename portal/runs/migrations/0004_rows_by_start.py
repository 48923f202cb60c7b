from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("markets", "0005_tso_waits_for_first_day"),
        ("runs", "0003_estimates"),
    ]

    operations = [
        migrations.AddIndex(
            model_name="importedrow",
            index=models.Index(
                condition=models.Q(("superseded_at", None)),
                fields=["tso", "-start"],
                name="row_by_start",
            ),
        ),
    ]
