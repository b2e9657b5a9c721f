import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("bench", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Lot",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("revision", models.PositiveIntegerField(default=0, editable=False)),
                ("code", models.CharField(max_length=100, unique=True, verbose_name="code")),
                (
                    "description",
                    models.CharField(blank=True, max_length=500, verbose_name="description"),
                ),
                (
                    "mass_unit",
                    models.CharField(default="t", max_length=30, verbose_name="unit of mass"),
                ),
                (
                    "parts",
                    models.JSONField(
                        default=list, editable=False, verbose_name="samples and masses"
                    ),
                ),
                (
                    "material",
                    models.ForeignKey(
                        blank=True,
                        help_text="Its specification judges the means.",
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        to="bench.material",
                        verbose_name="material",
                    ),
                ),
                (
                    "samples",
                    models.ManyToManyField(editable=False, related_name="lots", to="bench.sample"),
                ),
            ],
            options={
                "verbose_name": "shipment lot",
                "ordering": ["-id"],
            },
        ),
    ]
