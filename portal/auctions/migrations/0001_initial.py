import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("markets", "0003_review_of_results"),
        ("parties", "0003_confirm_addresses"),
    ]

    operations = [
        migrations.CreateModel(
            name="Bid",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(blank=True, max_length=200)),
                ("product", models.CharField(max_length=12)),
                ("zone", models.CharField(max_length=8)),
                ("group", models.CharField(blank=True, max_length=200)),
                ("group_id", models.BigIntegerField(null=True)),
                ("response", models.CharField(blank=True, max_length=8)),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField()),
                ("watts", models.BigIntegerField()),
                ("min_w", models.BigIntegerField(null=True)),
                ("price_cents", models.BigIntegerField()),
                ("currency", models.CharField(max_length=3)),
                ("exclusive_group", models.CharField(blank=True, max_length=200)),
                ("rest_minutes", models.PositiveIntegerField(null=True)),
                ("duration_minutes", models.PositiveIntegerField(null=True)),
                ("limit_group", models.CharField(blank=True, max_length=200)),
            ],
            options={
                "ordering": ["-auction_id", "start", "id"],
            },
        ),
        migrations.CreateModel(
            name="Clearing",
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
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("ordinary", "Clearing"),
                            ("preview", "Preview"),
                            ("fallback", "Fallback result"),
                        ],
                        max_length=8,
                    ),
                ),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("running", "Running"),
                            ("done", "Computed"),
                            ("published", "Published"),
                            ("withdrawn", "Withdrawn"),
                            ("refused", "Refused"),
                            ("failed", "Failed"),
                        ],
                        db_index=True,
                        max_length=12,
                    ),
                ),
                ("needs_review", models.BooleanField(default=False)),
                ("time_limit_s", models.PositiveIntegerField()),
                ("started_by", models.CharField(max_length=254)),
                ("started_at", models.DateTimeField()),
                ("fingerprint", models.CharField(blank=True, max_length=64)),
                ("hour_rows", models.JSONField(default=list)),
                ("exchanges", models.JSONField(default=list)),
                ("searches", models.JSONField(default=list)),
                ("alerts", models.JSONField(default=list)),
                ("paid_cents", models.BigIntegerField(null=True)),
                ("per_euro_millionths", models.BigIntegerField(null=True)),
            ],
            options={
                "ordering": ["-id"],
            },
        ),
        migrations.CreateModel(
            name="Auction",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("market", models.CharField(max_length=12)),
                ("day", models.DateField()),
                ("rulebook", models.CharField(max_length=20)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("open", "Open"),
                            ("closed", "Being cleared"),
                            ("held", "Held"),
                            ("review", "In review"),
                            ("cleared", "Cleared"),
                        ],
                        default="open",
                        max_length=8,
                    ),
                ),
                ("opens_at", models.DateTimeField()),
                ("closes_at", models.DateTimeField()),
                ("results_due_at", models.DateTimeField()),
                ("is_extended", models.BooleanField(default=False)),
                ("in_fallback", models.BooleanField(default=False)),
                ("held_because", models.TextField(blank=True)),
                ("published_at", models.DateTimeField(null=True)),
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
                "ordering": ["-closes_at", "-id"],
            },
        ),
        migrations.CreateModel(
            name="BidResult",
            fields=[
                (
                    "bid",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="result",
                        serialize=False,
                        to="auctions.bid",
                    ),
                ),
                ("watts", models.BigIntegerField()),
                ("earned_cents", models.BigIntegerField()),
                ("why", models.CharField(blank=True, max_length=20)),
                ("reason", models.TextField(blank=True)),
            ],
        ),
        migrations.AddField(
            model_name="bid",
            name="auction",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="bids",
                to="auctions.auction",
            ),
        ),
        migrations.AddField(
            model_name="bid",
            name="party",
            field=models.ForeignKey(
                db_index=False,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="parties.party",
            ),
        ),
        migrations.AddField(
            model_name="bid",
            name="tso",
            field=models.ForeignKey(
                db_index=False,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="markets.tso",
            ),
        ),
        migrations.CreateModel(
            name="ClearingFiles",
            fields=[
                (
                    "clearing",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="files",
                        serialize=False,
                        to="auctions.clearing",
                    ),
                ),
                ("folder_zip", models.BinaryField()),
                ("result_zip", models.BinaryField()),
                ("outcomes", models.JSONField()),
            ],
        ),
        migrations.AddField(
            model_name="clearing",
            name="auction",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="clearings",
                to="auctions.auction",
            ),
        ),
        migrations.AddField(
            model_name="clearing",
            name="tso",
            field=models.ForeignKey(
                db_index=False,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="markets.tso",
            ),
        ),
        migrations.AddField(
            model_name="auction",
            name="clearing",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="auctions.clearing",
            ),
        ),
        migrations.CreateModel(
            name="ExchangeRate",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField()),
                ("currency", models.CharField(max_length=3)),
                ("per_euro_millionths", models.BigIntegerField()),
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
                "ordering": ["-day"],
            },
        ),
        migrations.CreateModel(
            name="InputSeries",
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
                ("market", models.CharField(max_length=12)),
                ("kind", models.CharField(max_length=12)),
                ("zone", models.CharField(max_length=8)),
                ("product", models.CharField(blank=True, max_length=12)),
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
            name="Intervention",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("unavailable", "Made unavailable"),
                            ("rejected", "Rejected"),
                            ("split", "Asked to split"),
                            ("price", "Asked to explain the price"),
                        ],
                        max_length=12,
                    ),
                ),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("active", "In force"),
                            ("asked", "Waiting for an answer"),
                            ("answered", "Answered"),
                            ("lifted", "Lifted"),
                        ],
                        max_length=8,
                    ),
                ),
                ("available_w", models.BigIntegerField(default=0)),
                ("reason", models.TextField()),
                ("answer", models.TextField(blank=True)),
                ("created_at", models.DateTimeField()),
                (
                    "auction",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="interventions",
                        to="auctions.auction",
                    ),
                ),
                ("bids", models.ManyToManyField(related_name="interventions", to="auctions.bid")),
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
            name="Invitation",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("month", models.DateField()),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("draft", "Draft"),
                            ("open", "Open"),
                            ("closed", "Being decided"),
                            ("decided", "Decided"),
                            ("lapsed", "Lapsed"),
                            ("cancelled", "Cancelled"),
                        ],
                        default="draft",
                        max_length=10,
                    ),
                ),
                ("closes_at", models.DateTimeField()),
                ("binds_until", models.DateTimeField()),
                ("note", models.TextField(blank=True)),
                ("published_at", models.DateTimeField(null=True)),
                ("decided_at", models.DateTimeField(null=True)),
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
                "ordering": ["-month", "-id"],
            },
        ),
        migrations.CreateModel(
            name="Notice",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("at", models.DateTimeField()),
                ("text", models.TextField()),
                (
                    "auction",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="notices",
                        to="auctions.auction",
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
            name="Segment",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=200)),
                ("product", models.CharField(max_length=12)),
                ("zone", models.CharField(max_length=8)),
                ("days", models.CharField(max_length=8)),
                ("from_hour", models.PositiveSmallIntegerField()),
                ("to_hour", models.PositiveSmallIntegerField()),
                ("watts", models.BigIntegerField()),
                ("bought_w", models.BigIntegerField(null=True)),
                ("price_cents", models.BigIntegerField(null=True)),
                (
                    "invitation",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="segments",
                        to="auctions.invitation",
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="SegmentBid",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("group", models.CharField(max_length=200)),
                ("group_id", models.BigIntegerField()),
                ("watts", models.BigIntegerField()),
                ("min_w", models.BigIntegerField(null=True)),
                ("price_cents", models.BigIntegerField()),
                ("activation_minutes", models.PositiveIntegerField()),
                ("deactivation_minutes", models.PositiveIntegerField()),
                ("least_duration_minutes", models.PositiveIntegerField(null=True)),
                ("duration_minutes", models.PositiveIntegerField(null=True)),
                ("rest_minutes", models.PositiveIntegerField(null=True)),
                ("limit_group", models.CharField(blank=True, max_length=200)),
                ("arrived_at", models.DateTimeField()),
                ("ended_at", models.DateTimeField(null=True)),
                ("choice", models.CharField(default="by_price", max_length=12)),
                ("available_w", models.BigIntegerField(null=True)),
                ("choice_reason", models.TextField(blank=True)),
                ("won_w", models.BigIntegerField(null=True)),
                ("paid_cents", models.BigIntegerField(null=True)),
                ("earned_cents", models.BigIntegerField(null=True)),
                ("reason", models.TextField(blank=True)),
                (
                    "party",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="parties.party",
                    ),
                ),
                (
                    "replaces",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="auctions.segmentbid",
                    ),
                ),
                (
                    "segment",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="bids",
                        to="auctions.segment",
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
            name="StandingInput",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("market", models.CharField(max_length=12)),
                ("kind", models.CharField(max_length=12)),
                ("zone", models.CharField(max_length=8)),
                ("product", models.CharField(blank=True, max_length=12)),
                ("to_zone", models.CharField(blank=True, max_length=8)),
                ("first_day", models.DateField()),
                ("hourly", models.JSONField()),
                ("created_at", models.DateTimeField()),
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
                "ordering": ["first_day", "id"],
            },
        ),
        migrations.CreateModel(
            name="Submission",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("version", models.PositiveIntegerField()),
                ("arrived_at", models.DateTimeField()),
                ("sent_by", models.CharField(max_length=254)),
                ("via", models.CharField(blank=True, max_length=120)),
                ("idempotency_key", models.CharField(blank=True, max_length=200)),
                ("fingerprint", models.CharField(blank=True, max_length=64)),
                ("added_count", models.PositiveIntegerField()),
                ("withdrawn_count", models.PositiveIntegerField()),
                ("kept_count", models.PositiveIntegerField()),
                (
                    "auction",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="submissions",
                        to="auctions.auction",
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
                "ordering": ["-id"],
            },
        ),
        migrations.AddField(
            model_name="bid",
            name="ended_by",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="ended",
                to="auctions.submission",
            ),
        ),
        migrations.AddField(
            model_name="bid",
            name="submission",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="begun",
                to="auctions.submission",
            ),
        ),
        migrations.AddIndex(
            model_name="auction",
            index=models.Index(fields=["state", "closes_at"], name="auctions_au_state_15190b_idx"),
        ),
        migrations.AddConstraint(
            model_name="auction",
            constraint=models.UniqueConstraint(
                fields=("tso", "day", "market"), name="one_auction_a_day"
            ),
        ),
        migrations.AddConstraint(
            model_name="exchangerate",
            constraint=models.UniqueConstraint(
                fields=("tso", "day", "currency"), name="one_rate_a_day"
            ),
        ),
        migrations.AddIndex(
            model_name="inputseries",
            index=models.Index(fields=["tso", "day"], name="auctions_in_tso_id_cdef74_idx"),
        ),
        migrations.AddConstraint(
            model_name="inputseries",
            constraint=models.UniqueConstraint(
                condition=models.Q(("is_current", True)),
                fields=("tso", "day", "market", "kind", "zone", "product", "to_zone"),
                name="one_current_input_series",
            ),
        ),
        migrations.AddConstraint(
            model_name="invitation",
            constraint=models.UniqueConstraint(
                condition=models.Q(("state__in", ["cancelled", "lapsed"]), _negated=True),
                fields=("tso", "month"),
                name="one_invitation_a_month",
            ),
        ),
        migrations.AddIndex(
            model_name="standinginput",
            index=models.Index(fields=["tso", "market"], name="auctions_st_tso_id_6a6da9_idx"),
        ),
        migrations.AddConstraint(
            model_name="submission",
            constraint=models.UniqueConstraint(
                fields=("auction", "party", "version"), name="one_submission_a_version"
            ),
        ),
        migrations.AddConstraint(
            model_name="submission",
            constraint=models.UniqueConstraint(
                condition=models.Q(("idempotency_key", ""), _negated=True),
                fields=("party", "idempotency_key"),
                name="one_submission_a_key",
            ),
        ),
        migrations.AddIndex(
            model_name="bid",
            index=models.Index(fields=["party", "auction"], name="auctions_bi_party_i_215566_idx"),
        ),
    ]
