from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("activation", "0001_initial"),
        ("markets", "0005_tso_waits_for_first_day"),
        ("parties", "0006_mail_choices"),
    ]

    operations = [
        migrations.AddIndex(
            model_name="order",
            index=models.Index(
                condition=models.Q(("product__in", ("mfrr_d_up", "mfrr_d_down"))),
                fields=["tso", "start"],
                name="mfrr_d_orders",
            ),
        ),
    ]
