from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("clinic", "0003_fill_study"),
    ]

    operations = [
        migrations.AddField(
            model_name="correction",
            name="drawn",
            field=models.JSONField(null=True),
        ),
    ]
