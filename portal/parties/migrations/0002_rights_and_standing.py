import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import portal.parties.models


class Migration(migrations.Migration):
    dependencies = [
        ("markets", "0002_registers"),
        ("parties", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Agreement",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("first_day", models.DateField()),
                ("last_day", models.DateField(null=True)),
                (
                    "role",
                    models.CharField(
                        choices=[
                            ("brp", "Balance responsible party"),
                            ("bsp", "Balancing service provider"),
                        ],
                        max_length=3,
                    ),
                ),
                ("reference", models.CharField(max_length=200)),
                ("accepted_by", models.CharField(max_length=254)),
                ("accepted_at", models.DateTimeField()),
                ("is_ended_by_staff", models.BooleanField(default=False)),
            ],
            options={
                "ordering": ["-id"],
            },
        ),
        migrations.CreateModel(
            name="BankAccount",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("iban", models.CharField(max_length=60)),
                ("bic", models.CharField(max_length=60)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("waiting", "Waiting for a second user"),
                            ("active", "In use"),
                            ("replaced", "Replaced"),
                            ("rejected", "Stopped"),
                        ],
                        max_length=10,
                    ),
                ),
                ("requested_by", models.CharField(max_length=254)),
                ("requested_at", models.DateTimeField()),
                ("decided_by", models.CharField(blank=True, max_length=254)),
                ("decided_at", models.DateTimeField(null=True)),
            ],
            options={
                "ordering": ["-id"],
            },
        ),
        migrations.CreateModel(
            name="Delegation",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("first_day", models.DateField()),
                ("last_day", models.DateField(null=True)),
                ("rights", models.JSONField(default=portal.parties.models.every_right)),
                ("ended_at", models.DateTimeField(null=True)),
            ],
            options={
                "ordering": ["-id"],
            },
        ),
        migrations.RemoveConstraint(
            model_name="party",
            name="party_has_role",
        ),
        migrations.AddField(
            model_name="apitoken",
            name="rights",
            field=models.JSONField(default=portal.parties.models.every_right),
        ),
        migrations.AddField(
            model_name="membership",
            name="rights",
            field=models.JSONField(default=portal.parties.models.every_right),
        ),
        migrations.AddField(
            model_name="party",
            name="address",
            field=models.TextField(blank=True),
        ),
        migrations.AddField(
            model_name="party",
            name="company_number",
            field=models.CharField(blank=True, max_length=60),
        ),
        migrations.AddField(
            model_name="party",
            name="contact_email",
            field=models.CharField(blank=True, max_length=254, verbose_name="Contact's e-mail"),
        ),
        migrations.AddField(
            model_name="party",
            name="contact_name",
            field=models.CharField(blank=True, max_length=200, verbose_name="Contact"),
        ),
        migrations.AddField(
            model_name="party",
            name="contact_phone",
            field=models.CharField(blank=True, max_length=60, verbose_name="Contact's telephone"),
        ),
        migrations.AddField(
            model_name="party",
            name="country",
            field=models.CharField(blank=True, max_length=5),
        ),
        migrations.AddField(
            model_name="party",
            name="invoice_email",
            field=models.CharField(blank=True, max_length=254, verbose_name="E-mail for invoices"),
        ),
        migrations.AddField(
            model_name="party",
            name="is_service_provider",
            field=models.BooleanField(default=False),
        ),
        migrations.AddField(
            model_name="party",
            name="market_code",
            field=models.CharField(blank=True, max_length=60, verbose_name="EIC or GS1 code"),
        ),
        migrations.AddField(
            model_name="party",
            name="vat_number",
            field=models.CharField(blank=True, max_length=60, verbose_name="VAT number"),
        ),
        migrations.AddField(
            model_name="agreement",
            name="party",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="agreements",
                to="parties.party",
            ),
        ),
        migrations.AddField(
            model_name="agreement",
            name="tso",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="+", to="markets.tso"
            ),
        ),
        migrations.AddField(
            model_name="bankaccount",
            name="party",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="bank_accounts",
                to="parties.party",
            ),
        ),
        migrations.AddField(
            model_name="bankaccount",
            name="requester",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to=settings.AUTH_USER_MODEL,
            ),
        ),
        migrations.AddField(
            model_name="bankaccount",
            name="tso",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="+", to="markets.tso"
            ),
        ),
        migrations.AddField(
            model_name="delegation",
            name="party",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="+", to="parties.party"
            ),
        ),
        migrations.AddField(
            model_name="delegation",
            name="provider",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="+", to="parties.party"
            ),
        ),
        migrations.AddField(
            model_name="delegation",
            name="tso",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="+", to="markets.tso"
            ),
        ),
        migrations.AddField(
            model_name="apitoken",
            name="delegation",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="parties.delegation",
            ),
        ),
        migrations.AddConstraint(
            model_name="agreement",
            constraint=models.UniqueConstraint(
                condition=models.Q(("last_day", None)),
                fields=("party", "role"),
                name="one_open_agreement",
            ),
        ),
        migrations.AddConstraint(
            model_name="bankaccount",
            constraint=models.UniqueConstraint(
                condition=models.Q(("state__in", ["waiting", "active"])),
                fields=("party", "state"),
                name="one_account_in_use_and_one_waiting",
            ),
        ),
    ]
