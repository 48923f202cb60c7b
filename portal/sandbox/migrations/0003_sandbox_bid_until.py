from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("sandbox", "0002_mail"),
    ]

    operations = [
        migrations.AddField(
            model_name="sandbox",
            name="bid_until",
            field=models.DateField(null=True),
        ),
    ]
