import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("core", "0002_attachments_and_messages"),
        ("invoices", "0001_initial"),
        ("markets", "0003_review_of_results"),
    ]

    operations = [
        migrations.AddField(
            model_name="payment",
            name="reason",
            field=models.TextField(blank=True, default=""),
        ),
        migrations.CreateModel(
            name="BankEntry",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("booked_on", models.DateField()),
                ("amount_cents", models.BigIntegerField()),
                ("currency", models.CharField(max_length=3)),
                ("text", models.TextField(blank=True)),
                ("counterparty", models.TextField(blank=True)),
                ("bank_id", models.TextField(blank=True)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("unmatched", "Unmatched"),
                            ("matched", "Matched"),
                            ("dismissed", "Dismissed"),
                            ("undone", "Import undone"),
                        ],
                        max_length=10,
                    ),
                ),
                (
                    "problem",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("unknown", "It names no invoice"),
                            ("currency", "The invoice is in another currency"),
                            ("direction", "The money went the wrong way"),
                            ("returned", "The bank took back an earlier booking"),
                            ("settled", "The invoice was settled already"),
                            ("excess", "It is more than was open"),
                            ("several", "It names several invoices, and is not their sum"),
                            ("by_hand", "The same sum was entered by hand"),
                            ("reversed", "Its payment was reversed"),
                        ],
                        max_length=10,
                    ),
                ),
                ("rest_cents", models.BigIntegerField()),
                ("reason", models.TextField(blank=True)),
                ("imports", models.ManyToManyField(related_name="+", to="core.import")),
                (
                    "named",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="invoices.invoice",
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
                "ordering": ["-booked_on", "-id"],
            },
        ),
        migrations.AddField(
            model_name="payment",
            name="entry",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="payments",
                to="invoices.bankentry",
            ),
        ),
        migrations.CreateModel(
            name="Reminder",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField()),
                (
                    "invoice",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="reminders",
                        to="invoices.invoice",
                    ),
                ),
            ],
            options={
                "ordering": ["day"],
            },
        ),
        migrations.AddIndex(
            model_name="bankentry",
            index=models.Index(fields=["tso", "booked_on"], name="invoices_ba_tso_id_b02aee_idx"),
        ),
        migrations.AddIndex(
            model_name="bankentry",
            index=models.Index(fields=["tso", "state"], name="invoices_ba_tso_id_c4f909_idx"),
        ),
        migrations.AddConstraint(
            model_name="bankentry",
            constraint=models.CheckConstraint(
                condition=models.Q(("rest_cents__gte", 0)), name="entry_not_overspent"
            ),
        ),
        migrations.AddConstraint(
            model_name="reminder",
            constraint=models.UniqueConstraint(
                fields=("invoice", "day"), name="one_reminder_a_day"
            ),
        ),
    ]
