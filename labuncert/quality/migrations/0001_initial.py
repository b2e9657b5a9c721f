import django.db.models.deletion
from django.db import migrations, models

import labuncert.core.fields


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("bench", "0001_initial"),
        ("methods", "0001_initial"),
        ("registry", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="ControlLimits",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("revision", models.PositiveIntegerField(default=0, editable=False)),
                ("variant", models.CharField(blank=True, max_length=300, verbose_name="quantity")),
                ("valid_from", models.DateTimeField(verbose_name="in force from")),
                ("centre", labuncert.core.fields.DecimalText(max_length=60, verbose_name="centre")),
                (
                    "sigma",
                    labuncert.core.fields.DecimalText(
                        max_length=60,
                        validators=[labuncert.core.fields.validate_positive],
                        verbose_name="σ",
                    ),
                ),
                (
                    "weight",
                    labuncert.core.fields.DecimalText(
                        default="0.2",
                        max_length=60,
                        validators=[labuncert.core.fields.validate_positive],
                        verbose_name="EWMA weight λ",
                    ),
                ),
                ("basis", models.TextField(max_length=1200, verbose_name="basis")),
                (
                    "crm",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="registry.crm",
                        verbose_name="CRM",
                    ),
                ),
                (
                    "method",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="methods.method",
                        verbose_name="method",
                    ),
                ),
            ],
            options={
                "verbose_name": "control limits",
                "ordering": ["valid_from", "id"],
            },
        ),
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
        migrations.CreateModel(
            name="Nonconformity",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("revision", models.PositiveIntegerField(default=0, editable=False)),
                ("number", models.CharField(max_length=30, unique=True, verbose_name="number")),
                ("source", models.CharField(max_length=80)),
                ("description", models.TextField(verbose_name="what was found")),
                ("figures", models.JSONField(verbose_name="corrected figures")),
                (
                    "status",
                    models.CharField(
                        choices=[("open", "Open"), ("closed", "Closed")],
                        default="open",
                        max_length=20,
                        verbose_name="status",
                    ),
                ),
                (
                    "hold",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="nonconformity",
                        to="bench.hold",
                        verbose_name="hold",
                    ),
                ),
                (
                    "version",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="methods.methodversion",
                        verbose_name="corrected method version",
                    ),
                ),
            ],
            options={
                "verbose_name": "record of nonconforming work",
                "ordering": ["-id"],
            },
        ),
    ]
