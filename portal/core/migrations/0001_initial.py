import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Import",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("percent", models.PositiveSmallIntegerField(default=0)),
                ("step", models.CharField(blank=True, max_length=200)),
                ("sent_at", models.DateTimeField(null=True)),
                ("heartbeat_at", models.DateTimeField(null=True)),
                ("attempts", models.PositiveSmallIntegerField(default=0)),
                ("faults", models.JSONField(default=list)),
                ("unlisted_faults", models.PositiveIntegerField(default=0)),
                ("warnings", models.JSONField(default=list)),
                ("tso_id", models.BigIntegerField()),
                ("party_id", models.BigIntegerField(null=True)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("checking", "Being checked"),
                            ("ready", "Waiting for confirmation"),
                            ("applying", "Being stored"),
                            ("applied", "Stored"),
                            ("discarded", "Discarded"),
                            ("undone", "Undone"),
                            ("refused", "Refused"),
                            ("failed", "Failed"),
                        ],
                        max_length=12,
                    ),
                ),
                ("kind", models.CharField(max_length=40)),
                ("title", models.CharField(max_length=255)),
                ("uploaded_by", models.CharField(max_length=254)),
                ("uploaded_at", models.DateTimeField()),
                ("applied_at", models.DateTimeField(null=True)),
                ("preview", models.JSONField(default=dict)),
                ("fingerprint", models.CharField(blank=True, max_length=64)),
                ("was_outdated", models.BooleanField(default=False)),
            ],
            options={
                "ordering": ["-id"],
                "indexes": [
                    models.Index(fields=["state", "tso_id"], name="core_import_state_3f43bb_idx")
                ],
            },
        ),
        migrations.CreateModel(
            name="ImportFile",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=255)),
                ("content", models.BinaryField()),
                (
                    "upload",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="files",
                        to="core.import",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Notification",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("tso_id", models.BigIntegerField()),
                ("party_id", models.BigIntegerField(null=True)),
                ("key", models.CharField(max_length=120, unique=True)),
                ("at", models.DateTimeField()),
                ("text", models.TextField()),
                ("url", models.CharField(max_length=200)),
                ("is_mailed", models.BooleanField(default=False)),
                ("mailed_to", models.JSONField(default=list)),
            ],
            options={
                "ordering": ["-id"],
                "indexes": [
                    models.Index(
                        fields=["tso_id", "party_id", "-id"], name="core_notifi_tso_id_05c6ed_idx"
                    ),
                    models.Index(
                        condition=models.Q(("is_mailed", False)),
                        fields=["id"],
                        name="notification_unmailed",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="AuditEntry",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("tso_id", models.BigIntegerField()),
                ("party_id", models.BigIntegerField(null=True)),
                ("at", models.DateTimeField()),
                ("action", models.CharField(max_length=60)),
                ("summary", models.TextField()),
                ("changes", models.JSONField(default=list)),
                ("actor_name", models.CharField(max_length=254)),
                ("acted_for", models.CharField(blank=True, max_length=200)),
                ("via", models.CharField(blank=True, max_length=120)),
                ("subject_type", models.CharField(max_length=60)),
                ("subject_id", models.BigIntegerField()),
                ("url", models.CharField(blank=True, max_length=200)),
                (
                    "user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "ordering": ["-id"],
                "indexes": [
                    models.Index(
                        fields=["subject_type", "subject_id"], name="core_audite_subject_817cab_idx"
                    ),
                    models.Index(
                        fields=["tso_id", "party_id", "-id"], name="core_audite_tso_id_14fe86_idx"
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="NotificationRead",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "notification",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="reads",
                        to="core.notification",
                    ),
                ),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        fields=("notification", "user"), name="notification_read_once"
                    )
                ],
            },
        ),
    ]
