import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("markets", "0004_kind_of_latest_run"),
        ("runs", "0002_final_runs"),
    ]

    operations = [
        migrations.CreateModel(
            name="Estimate",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("created_at", models.DateTimeField()),
                ("withdrawn_at", models.DateTimeField(null=True)),
                ("day", models.DateField()),
                ("key", models.CharField(max_length=200)),
                ("zone", models.CharField(max_length=8)),
                ("party_ids", models.JSONField(default=list)),
                ("kinds", models.JSONField(default=list)),
                ("what", models.TextField()),
                ("starts", models.JSONField()),
                ("values", models.JSONField()),
                ("currency", models.CharField(blank=True, max_length=3)),
                ("method", models.TextField()),
                ("reason", models.TextField()),
                ("created_by", models.CharField(max_length=254)),
            ],
            options={
                "ordering": ["-day", "id"],
            },
        ),
        migrations.AddField(
            model_name="run",
            name="estimates",
            field=models.JSONField(default=list),
        ),
        migrations.AddField(
            model_name="run",
            name="inputs_version",
            field=models.PositiveIntegerField(null=True),
        ),
        migrations.AddField(
            model_name="statement",
            name="estimates",
            field=models.JSONField(default=list),
        ),
        migrations.AddConstraint(
            model_name="run",
            constraint=models.UniqueConstraint(
                condition=models.Q(("kind", "final"), ("state__in", ["running", "done"])),
                fields=("tso", "day"),
                name="one_final_run_a_day",
            ),
        ),
        migrations.AddField(
            model_name="estimate",
            name="tso",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="+", to="markets.tso"
            ),
        ),
        migrations.AddIndex(
            model_name="estimate",
            index=models.Index(fields=["tso", "day"], name="runs_estima_tso_id_acb09a_idx"),
        ),
    ]
