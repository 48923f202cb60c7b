from django.db import migrations


def confirm_addresses(apps, schema_editor):
    """Staff added these users, and each chose a password through a mailed link."""
    addresses = apps.get_model("account", "EmailAddress").objects
    for user in apps.get_model("parties", "User").objects.iterator():
        addresses.update_or_create(
            user_id=user.pk, email=user.email, defaults={"verified": True, "primary": True}
        )


class Migration(migrations.Migration):
    dependencies = [
        ("parties", "0002_rights_and_standing"),
        ("account", "0009_emailaddress_unique_primary_email"),
    ]

    operations = [migrations.RunPython(confirm_addresses, migrations.RunPython.noop)]
