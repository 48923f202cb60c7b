import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("markets", "0001_initial"),
        ("parties", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Run",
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
                ("day", models.DateField()),
                ("number", models.PositiveIntegerField()),
                (
                    "kind",
                    models.CharField(
                        choices=[("preliminary", "Preliminary")],
                        default="preliminary",
                        max_length=12,
                    ),
                ),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("running", "Running"),
                            ("done", "Done"),
                            ("refused", "Refused"),
                            ("failed", "Failed"),
                        ],
                        max_length=12,
                    ),
                ),
                ("rulebook", models.CharField(max_length=20)),
                ("started_by", models.CharField(max_length=254)),
                ("started_at", models.DateTimeField()),
                ("finished_at", models.DateTimeField(null=True)),
                ("assumed_parameters", models.JSONField(default=list)),
                ("gaps", models.JSONField(default=list)),
                (
                    "tso",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="markets.tso",
                    ),
                ),
            ],
            options={
                "ordering": ["-day", "-number"],
            },
        ),
        migrations.CreateModel(
            name="RunFiles",
            fields=[
                (
                    "run",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="files",
                        serialize=False,
                        to="runs.run",
                    ),
                ),
                ("basis_zip", models.BinaryField()),
                ("result_zip", models.BinaryField()),
                ("prices", models.BinaryField()),
            ],
        ),
        migrations.CreateModel(
            name="Statement",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("is_current", models.BooleanField(default=True)),
                ("total_cents", models.BigIntegerField()),
                ("charges_cents", models.JSONField()),
                ("earlier_charges_cents", models.JSONField(null=True)),
                ("details", models.BinaryField()),
                ("digest", models.CharField(max_length=64)),
                ("checked_at", models.DateTimeField(null=True)),
                ("checked_by", models.CharField(blank=True, max_length=254)),
                (
                    "party",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="parties.party",
                    ),
                ),
                (
                    "run",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="statements",
                        to="runs.run",
                    ),
                ),
            ],
            options={
                "ordering": ["-run__day", "party__name", "-run__number"],
            },
        ),
        migrations.CreateModel(
            name="ImportedRow",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("file", models.CharField(max_length=20)),
                ("slot", models.CharField(max_length=32)),
                ("activation", models.TextField(blank=True)),
                ("product", models.CharField(blank=True, max_length=12)),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField()),
                ("cells", models.JSONField()),
                ("currency", models.CharField(blank=True, max_length=3)),
                ("import_id", models.BigIntegerField(db_index=True)),
                ("created_at", models.DateTimeField()),
                ("superseded_at", models.DateTimeField(null=True)),
                ("replaced_by", models.BigIntegerField(db_index=True, null=True)),
                (
                    "tso",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="markets.tso",
                    ),
                ),
            ],
            options={
                "indexes": [
                    models.Index(
                        condition=models.Q(("superseded_at", None)),
                        fields=["tso", "end"],
                        name="row_by_time",
                    ),
                    models.Index(
                        condition=models.Q(("superseded_at", None)),
                        fields=["tso", "slot"],
                        name="row_by_slot",
                    ),
                    models.Index(
                        condition=models.Q(("superseded_at", None)),
                        fields=["tso", "activation"],
                        name="row_by_activation",
                    ),
                ],
            },
        ),
        migrations.AddConstraint(
            model_name="run",
            constraint=models.UniqueConstraint(
                fields=("tso", "day", "number"), name="one_run_of_a_number"
            ),
        ),
        migrations.AddConstraint(
            model_name="run",
            constraint=models.UniqueConstraint(
                condition=models.Q(("state", "running")),
                fields=("tso", "day"),
                name="one_running_run_a_day",
            ),
        ),
        migrations.AddIndex(
            model_name="statement",
            index=models.Index(
                fields=["party", "is_current"], name="runs_statem_party_i_9e26ff_idx"
            ),
        ),
        migrations.AddConstraint(
            model_name="statement",
            constraint=models.UniqueConstraint(fields=("run", "party"), name="one_statement"),
        ),
    ]
