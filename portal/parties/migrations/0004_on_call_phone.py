from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("parties", "0003_confirm_addresses"),
    ]

    operations = [
        migrations.AddField(
            model_name="party",
            name="on_call_phone",
            field=models.CharField(blank=True, max_length=60, verbose_name="On-call telephone"),
        ),
    ]
