import datetime

from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="Sandbox",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("state", models.CharField(max_length=12)),
                ("percent", models.PositiveSmallIntegerField(default=0)),
                ("step", models.CharField(blank=True, max_length=200)),
                ("sent_at", models.DateTimeField(null=True)),
                ("heartbeat_at", models.DateTimeField(null=True)),
                ("attempts", models.PositiveSmallIntegerField(default=0)),
                ("faults", models.JSONField(default=list)),
                ("unlisted_faults", models.PositiveIntegerField(default=0)),
                ("warnings", models.JSONField(default=list)),
                ("is_empty", models.BooleanField()),
                ("offset", models.DurationField(default=datetime.timedelta)),
                ("target", models.DateTimeField(null=True)),
                ("fed_until", models.DateField(null=True)),
            ],
            options={
                "abstract": False,
            },
        ),
    ]
