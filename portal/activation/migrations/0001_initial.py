import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("markets", "0004_kind_of_latest_run"),
        ("parties", "0005_data_providers"),
        ("resources", "0002_outages"),
    ]

    operations = [
        migrations.CreateModel(
            name="CoverWatch",
            fields=[
                (
                    "tso",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="+",
                        serialize=False,
                        to="markets.tso",
                    ),
                ),
                ("checked_at", models.DateTimeField()),
                ("next_at", models.DateTimeField()),
            ],
        ),
        migrations.CreateModel(
            name="Selection",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField()),
                ("rulebook", models.CharField(max_length=20)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("met", "Need met"),
                            ("unmet", "Need not met"),
                            ("late", "Too late"),
                            ("failed", "Failed"),
                        ],
                        max_length=6,
                    ),
                ),
                ("selected_at", models.DateTimeField()),
                ("zone_rows", models.JSONField(default=list)),
                ("border_rows", models.JSONField(default=list)),
                ("bid_count", models.PositiveIntegerField(default=0)),
                ("order_count", models.PositiveIntegerField(default=0)),
                ("is_proven", models.BooleanField(default=True)),
                ("failure", models.TextField(blank=True)),
                (
                    "tso",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="markets.tso",
                    ),
                ),
            ],
            options={
                "ordering": ["-start"],
            },
        ),
        migrations.CreateModel(
            name="ActivationStart",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("first_day", models.DateField()),
                (
                    "tso",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="markets.tso",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="EnergySubmission",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("arrived_at", models.DateTimeField()),
                ("sent_by", models.CharField(max_length=254)),
                ("via", models.CharField(blank=True, max_length=120)),
                ("added_count", models.PositiveIntegerField(default=0)),
                ("withdrawn_count", models.PositiveIntegerField()),
                ("replaced_count", models.PositiveIntegerField(default=0)),
                ("kept_count", models.PositiveIntegerField(default=0)),
                ("fault", models.TextField(blank=True)),
                (
                    "party",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="parties.party",
                    ),
                ),
                (
                    "tso",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="markets.tso",
                    ),
                ),
            ],
            options={
                "ordering": ["-id"],
            },
        ),
        migrations.CreateModel(
            name="EnergyBid",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("reference", models.CharField(max_length=60)),
                ("name", models.CharField(blank=True, max_length=200)),
                ("product", models.CharField(max_length=12)),
                ("zone", models.CharField(max_length=8)),
                ("group", models.CharField(blank=True, max_length=200)),
                ("group_id", models.BigIntegerField(null=True)),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField()),
                ("watts", models.BigIntegerField()),
                ("min_w", models.BigIntegerField(null=True)),
                ("price_cents", models.BigIntegerField(null=True)),
                ("currency", models.CharField(max_length=3)),
                ("kind", models.CharField(max_length=12)),
                ("shifts_start", models.BooleanField(default=False)),
                ("shifts_end", models.BooleanField(default=False)),
                ("activation_s", models.PositiveIntegerField(null=True)),
                ("bundle", models.CharField(blank=True, max_length=10)),
                ("bundle_id", models.CharField(blank=True, max_length=60)),
                ("technical_link", models.CharField(blank=True, max_length=60)),
                ("rest_minutes", models.PositiveIntegerField(null=True)),
                ("duration_minutes", models.PositiveIntegerField(null=True)),
                ("conditional", models.CharField(blank=True, max_length=14)),
                ("links", models.JSONField(default=list)),
                ("technology", models.CharField(blank=True, max_length=3)),
                (
                    "party",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="parties.party",
                    ),
                ),
                (
                    "tso",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="markets.tso",
                    ),
                ),
                (
                    "ended_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="ended",
                        to="activation.energysubmission",
                    ),
                ),
                (
                    "submission",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="begun",
                        to="activation.energysubmission",
                    ),
                ),
            ],
            options={
                "ordering": ["-start", "id"],
            },
        ),
        migrations.CreateModel(
            name="FigureRequest",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField()),
                ("text", models.TextField()),
                ("due_day", models.DateField()),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("asked", "Waiting for the BSP"),
                            ("done", "Answered"),
                            ("withdrawn", "Withdrawn"),
                        ],
                        default="asked",
                        max_length=10,
                    ),
                ),
                ("asked_at", models.DateTimeField()),
                ("answered_at", models.DateTimeField(null=True)),
                ("figures", models.JSONField(default=list)),
                (
                    "party",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="parties.party",
                    ),
                ),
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
                "ordering": ["-id"],
            },
        ),
        migrations.CreateModel(
            name="Heartbeat",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("message_id", models.CharField(max_length=60, unique=True)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("waiting", "Waiting for an answer"),
                            ("answered", "Answered"),
                            ("missed", "Missed"),
                            ("uncounted", "Not counted"),
                        ],
                        default="waiting",
                        max_length=10,
                    ),
                ),
                ("monday", models.DateField()),
                ("sent_at", models.DateTimeField()),
                ("answer_by", models.DateTimeField()),
                ("watched_at", models.DateTimeField()),
                ("was_interrupted", models.BooleanField(default=False)),
                ("answered_at", models.DateTimeField(null=True)),
                ("answered_by", models.CharField(blank=True, max_length=254)),
                ("bars_until", models.DateTimeField(null=True)),
                ("reason", models.TextField(blank=True)),
                (
                    "party",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="parties.party",
                    ),
                ),
                (
                    "tso",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="markets.tso",
                    ),
                ),
            ],
            options={
                "ordering": ["-sent_at", "-id"],
            },
        ),
        migrations.CreateModel(
            name="LogReport",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("first_day", models.DateField()),
                ("number", models.PositiveIntegerField()),
                ("entries", models.JSONField()),
                ("issued_by", models.CharField(max_length=254)),
                ("issued_at", models.DateTimeField()),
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
                "ordering": ["-first_day", "-number"],
            },
        ),
        migrations.CreateModel(
            name="MariFailure",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField(null=True)),
                ("text", models.TextField()),
                ("announced_at", models.DateTimeField()),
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
                "ordering": ["-start", "-id"],
            },
        ),
        migrations.CreateModel(
            name="NeedSeries",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField()),
                ("version", models.PositiveIntegerField()),
                ("is_current", models.BooleanField(default=True)),
                ("packed", models.BinaryField()),
                ("missing_quarters", models.PositiveSmallIntegerField()),
                ("source", models.CharField(max_length=300)),
                ("import_id", models.BigIntegerField(db_index=True, null=True)),
                ("previous_id", models.BigIntegerField(null=True)),
                ("created_at", models.DateTimeField()),
                ("zone", models.CharField(max_length=8)),
                ("to_zone", models.CharField(blank=True, max_length=8)),
                (
                    "tso",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="markets.tso",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Order",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("message_id", models.CharField(db_index=True, max_length=60)),
                ("revision", models.PositiveSmallIntegerField(default=1)),
                ("product", models.CharField(max_length=12)),
                ("zone", models.CharField(max_length=8)),
                ("group", models.CharField(blank=True, max_length=200)),
                ("group_id", models.BigIntegerField(null=True)),
                ("kind", models.CharField(max_length=12)),
                ("purpose", models.CharField(max_length=10)),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField()),
                ("watts", models.BigIntegerField()),
                ("price_cents", models.BigIntegerField()),
                ("currency", models.CharField(max_length=3)),
                ("side", models.CharField(max_length=11)),
                ("cause", models.CharField(blank=True, max_length=8)),
                ("reason", models.TextField(blank=True)),
                (
                    "channel",
                    models.CharField(
                        choices=[
                            ("electronic", "Sent electronically"),
                            ("telephone", "Made by telephone"),
                            ("none", "Not sent"),
                        ],
                        max_length=10,
                    ),
                ),
                ("ordered_at", models.DateTimeField()),
                ("answer_by", models.DateTimeField(null=True)),
                (
                    "answer",
                    models.CharField(
                        blank=True,
                        choices=[("activated", "Activated"), ("unavailable", "Unavailable")],
                        max_length=11,
                    ),
                ),
                ("answered_at", models.DateTimeField(null=True)),
                ("answer_text", models.TextField(blank=True)),
                ("deactivated_at", models.DateTimeField(null=True)),
                ("asked_start", models.DateTimeField(null=True)),
                ("asked_end", models.DateTimeField(null=True)),
                ("overrun_s", models.PositiveIntegerField(default=0)),
                ("cancelled_at", models.DateTimeField(null=True)),
                (
                    "bid",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="orders",
                        to="activation.energybid",
                    ),
                ),
                (
                    "brp",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="parties.party",
                    ),
                ),
                (
                    "party",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="parties.party",
                    ),
                ),
                (
                    "tso",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="markets.tso",
                    ),
                ),
                (
                    "selection",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="orders",
                        to="activation.selection",
                    ),
                ),
            ],
            options={
                "ordering": ["-start", "-id"],
            },
        ),
        migrations.CreateModel(
            name="MariResult",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("file_name", models.CharField(max_length=255)),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField()),
                ("order_count", models.PositiveIntegerField()),
                ("repeated_count", models.PositiveIntegerField()),
                ("imported_by", models.CharField(max_length=254)),
                ("imported_at", models.DateTimeField()),
                (
                    "tso",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="markets.tso",
                    ),
                ),
                (
                    "orders",
                    models.ManyToManyField(related_name="mari_results", to="activation.order"),
                ),
            ],
            options={
                "ordering": ["-id"],
            },
        ),
        migrations.CreateModel(
            name="Justification",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("text", models.TextField()),
                ("written_by", models.CharField(max_length=254)),
                ("written_at", models.DateTimeField()),
                (
                    "order",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="justification",
                        to="activation.order",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="DeliveryReport",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("activation", models.TextField()),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField()),
                ("parts", models.JSONField()),
                ("wh", models.BigIntegerField()),
                ("is_by_staff", models.BooleanField()),
                ("cause", models.CharField(blank=True, max_length=8)),
                ("reason", models.TextField(blank=True)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("active", "Counts"),
                            ("replaced", "Replaced"),
                            ("withdrawn", "Withdrawn"),
                        ],
                        default="active",
                        max_length=10,
                    ),
                ),
                ("reported_by", models.CharField(max_length=254)),
                ("reported_at", models.DateTimeField()),
                (
                    "brp",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="parties.party",
                    ),
                ),
                (
                    "party",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="parties.party",
                    ),
                ),
                (
                    "tso",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="markets.tso",
                    ),
                ),
                (
                    "order",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="reports",
                        to="activation.order",
                    ),
                ),
            ],
            options={
                "ordering": ["-id"],
            },
        ),
        migrations.CreateModel(
            name="Restriction",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("reference", models.CharField(blank=True, max_length=60)),
                ("product", models.CharField(max_length=12)),
                ("zone", models.CharField(max_length=8)),
                ("group", models.CharField(blank=True, max_length=200)),
                ("group_id", models.BigIntegerField(null=True)),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField()),
                (
                    "ground",
                    models.CharField(
                        choices=[
                            ("causes_congestion", "Activation would cause internal congestion"),
                            ("kept_for_congestion", "Needed to relieve internal congestion"),
                            ("security", "Activation would cause another problem in the system"),
                            ("unreachable", "The BSP cannot be activated"),
                            ("error", "The bid holds an obvious error"),
                            ("price", "The price is not economically efficient"),
                        ],
                        max_length=20,
                    ),
                ),
                ("reason", models.TextField()),
                ("price_cents", models.BigIntegerField(null=True)),
                ("is_public", models.BooleanField()),
                ("created_at", models.DateTimeField()),
                ("lifted_at", models.DateTimeField(null=True)),
                (
                    "bid",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="activation.energybid",
                    ),
                ),
                (
                    "party",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="parties.party",
                    ),
                ),
                (
                    "tso",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="markets.tso",
                    ),
                ),
            ],
            options={
                "ordering": ["-start", "-id"],
            },
        ),
        migrations.CreateModel(
            name="SelectionFiles",
            fields=[
                (
                    "selection",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="files",
                        serialize=False,
                        to="activation.selection",
                    ),
                ),
                ("folder_zip", models.BinaryField()),
                ("result_zip", models.BinaryField()),
                ("bars", models.JSONField(default=dict)),
            ],
        ),
        migrations.CreateModel(
            name="UnitReport",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField()),
                ("product", models.CharField(max_length=12)),
                ("available_w", models.JSONField()),
                ("activated_w", models.JSONField()),
                ("version", models.PositiveIntegerField()),
                ("is_current", models.BooleanField(default=True)),
                ("reported_at", models.DateTimeField()),
                (
                    "group",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="resources.group",
                    ),
                ),
                (
                    "party",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="parties.party",
                    ),
                ),
                (
                    "resource",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="resources.resource",
                    ),
                ),
                (
                    "tso",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="markets.tso",
                    ),
                ),
            ],
            options={
                "ordering": ["-day", "-id"],
            },
        ),
        migrations.CreateModel(
            name="AvailabilityWeek",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("monday", models.DateField()),
                ("answered_count", models.PositiveIntegerField()),
                ("missed_count", models.PositiveIntegerField()),
                ("uncounted_count", models.PositiveIntegerField()),
                ("required_hundredths", models.PositiveIntegerField(null=True)),
                ("is_closed", models.BooleanField(default=False)),
                (
                    "party",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="parties.party",
                    ),
                ),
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
                "ordering": ["-monday", "party_id"],
                "indexes": [
                    models.Index(
                        condition=models.Q(("is_closed", False)),
                        fields=["monday"],
                        name="availability_open",
                    )
                ],
                "constraints": [
                    models.UniqueConstraint(
                        fields=("party", "monday"), name="one_availability_a_week"
                    )
                ],
            },
        ),
        migrations.AddIndex(
            model_name="energybid",
            index=models.Index(fields=["tso", "start"], name="activation__tso_id_7f00e9_idx"),
        ),
        migrations.AddIndex(
            model_name="energybid",
            index=models.Index(fields=["party", "start"], name="activation__party_i_e4f965_idx"),
        ),
        migrations.AddConstraint(
            model_name="energybid",
            constraint=models.UniqueConstraint(
                condition=models.Q(("ended_by", None)),
                fields=("party", "reference", "start"),
                name="one_standing_energy_bid_a_reference",
            ),
        ),
        migrations.AddIndex(
            model_name="heartbeat",
            index=models.Index(fields=["tso", "sent_at"], name="activation__tso_id_9abfb1_idx"),
        ),
        migrations.AddIndex(
            model_name="heartbeat",
            index=models.Index(fields=["party", "monday"], name="activation__party_i_5fbc35_idx"),
        ),
        migrations.AddIndex(
            model_name="heartbeat",
            index=models.Index(
                condition=models.Q(("bars_until__isnull", False)),
                fields=["tso", "bars_until"],
                name="heartbeat_by_bar",
            ),
        ),
        migrations.AddConstraint(
            model_name="heartbeat",
            constraint=models.UniqueConstraint(
                condition=models.Q(("state", "waiting")),
                fields=("tso", "party"),
                name="one_waiting_heartbeat_a_party",
            ),
        ),
        migrations.AddConstraint(
            model_name="logreport",
            constraint=models.UniqueConstraint(
                fields=("tso", "first_day", "number"), name="one_log_report"
            ),
        ),
        migrations.AddIndex(
            model_name="needseries",
            index=models.Index(fields=["tso", "day"], name="activation__tso_id_5cdd56_idx"),
        ),
        migrations.AddConstraint(
            model_name="needseries",
            constraint=models.UniqueConstraint(
                condition=models.Q(("is_current", True)),
                fields=("day", "tso", "zone", "to_zone"),
                name="one_current_need_series",
            ),
        ),
        migrations.AddConstraint(
            model_name="deliveryreport",
            constraint=models.UniqueConstraint(
                condition=models.Q(("state", "active")),
                fields=("tso", "activation", "brp"),
                name="one_delivery_report_a_brp",
            ),
        ),
        migrations.AddIndex(
            model_name="restriction",
            index=models.Index(fields=["tso", "end"], name="activation__tso_id_4bb5e1_idx"),
        ),
        migrations.AddConstraint(
            model_name="selection",
            constraint=models.UniqueConstraint(
                fields=("tso", "start"), name="one_selection_a_period"
            ),
        ),
        migrations.AddIndex(
            model_name="order",
            index=models.Index(fields=["tso", "start"], name="activation__tso_id_426b58_idx"),
        ),
        migrations.AddIndex(
            model_name="order",
            index=models.Index(fields=["party", "start"], name="activation__party_i_ffbc46_idx"),
        ),
        migrations.AddIndex(
            model_name="order",
            index=models.Index(
                condition=models.Q(("answer", "")), fields=["answer_by"], name="unanswered_orders"
            ),
        ),
        migrations.AddConstraint(
            model_name="order",
            constraint=models.CheckConstraint(
                condition=models.Q(("end__gt", models.F("start"))), name="order_lasts"
            ),
        ),
        migrations.AddIndex(
            model_name="unitreport",
            index=models.Index(fields=["tso", "day"], name="activation__tso_id_73ac21_idx"),
        ),
        migrations.AddIndex(
            model_name="unitreport",
            index=models.Index(fields=["party", "day"], name="activation__party_i_c4d845_idx"),
        ),
    ]
