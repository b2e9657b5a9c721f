import django.db.models.deletion
from django.db import migrations, models

import labuncert.core.fields


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("core", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Instrument",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("revision", models.PositiveIntegerField(default=0, editable=False)),
                (
                    "code",
                    models.CharField(
                        help_text="As on the label, such as BAL-01.",
                        max_length=50,
                        unique=True,
                        verbose_name="code",
                    ),
                ),
                ("kind", models.CharField(max_length=50, verbose_name="kind")),
                ("name", models.CharField(max_length=300, verbose_name="name or model")),
                ("serial_number", models.CharField(max_length=100, verbose_name="serial number")),
                (
                    "unit",
                    models.CharField(
                        help_text="Of the range, such as g or cm³.",
                        max_length=30,
                        validators=[labuncert.core.fields.validate_unit],
                        verbose_name="unit",
                    ),
                ),
                (
                    "range_min",
                    labuncert.core.fields.DecimalText(
                        default="0", max_length=60, verbose_name="range from"
                    ),
                ),
                (
                    "range_max",
                    labuncert.core.fields.DecimalText(max_length=60, verbose_name="range to"),
                ),
                ("in_service", models.BooleanField(default=True, verbose_name="in service")),
                ("outages", models.JSONField(default=list, editable=False)),
                ("notes", models.TextField(blank=True, max_length=2000, verbose_name="notes")),
            ],
            options={
                "verbose_name": "instrument",
                "ordering": ["code"],
            },
        ),
        migrations.CreateModel(
            name="Titrant",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("revision", models.PositiveIntegerField(default=0, editable=False)),
                ("errata", models.JSONField(default=list, editable=False, verbose_name="errata")),
                (
                    "code",
                    models.CharField(
                        help_text="As on the label in the laboratory.",
                        max_length=50,
                        unique=True,
                        verbose_name="code",
                    ),
                ),
                ("name", models.CharField(max_length=300, verbose_name="name")),
                ("expires_on", models.DateField(verbose_name="last valid day")),
                (
                    "in_use",
                    models.BooleanField(
                        default=True,
                        help_text="Clear this when it is used up or discarded.",
                        verbose_name="in use",
                    ),
                ),
                ("notes", models.TextField(blank=True, max_length=2000, verbose_name="notes")),
                ("prepared_on", models.DateField(verbose_name="prepared on")),
            ],
            options={
                "verbose_name": "titrant batch",
                "ordering": ["-prepared_on", "code"],
            },
        ),
        migrations.CreateModel(
            name="Crm",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("revision", models.PositiveIntegerField(default=0, editable=False)),
                ("errata", models.JSONField(default=list, editable=False, verbose_name="errata")),
                (
                    "code",
                    models.CharField(
                        help_text="As on the label in the laboratory.",
                        max_length=50,
                        unique=True,
                        verbose_name="code",
                    ),
                ),
                ("name", models.CharField(max_length=300, verbose_name="name")),
                ("expires_on", models.DateField(verbose_name="last valid day")),
                (
                    "in_use",
                    models.BooleanField(
                        default=True,
                        help_text="Clear this when it is used up or discarded.",
                        verbose_name="in use",
                    ),
                ),
                ("notes", models.TextField(blank=True, max_length=2000, verbose_name="notes")),
                ("lot", models.CharField(max_length=100, verbose_name="lot")),
                ("producer", models.CharField(blank=True, max_length=200, verbose_name="producer")),
                (
                    "certificate_number",
                    models.CharField(blank=True, max_length=100, verbose_name="certificate number"),
                ),
                (
                    "certified_on",
                    models.DateField(blank=True, null=True, verbose_name="certified on"),
                ),
                (
                    "values",
                    models.JSONField(default=list, editable=False, verbose_name="certified values"),
                ),
                (
                    "file",
                    models.ForeignKey(
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        to="core.attachment",
                        verbose_name="certificate's file",
                    ),
                ),
            ],
            options={
                "verbose_name": "CRM",
                "ordering": ["code"],
            },
        ),
        migrations.CreateModel(
            name="Calibration",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("revision", models.PositiveIntegerField(default=0, editable=False)),
                ("errata", models.JSONField(default=list, editable=False, verbose_name="errata")),
                ("number", models.CharField(max_length=100, verbose_name="certificate number")),
                ("issuer", models.CharField(blank=True, max_length=200, verbose_name="issued by")),
                ("calibrated_on", models.DateField(verbose_name="calibrated on")),
                ("valid_until", models.DateField(verbose_name="last valid day")),
                ("figures", models.JSONField(editable=False, verbose_name="uncertainty")),
                (
                    "status",
                    models.CharField(
                        choices=[("valid", "Valid"), ("withdrawn", "Withdrawn")],
                        default="valid",
                        editable=False,
                        max_length=20,
                        verbose_name="status",
                    ),
                ),
                ("status_reason", models.TextField(blank=True, editable=False)),
                ("basis", models.CharField(blank=True, editable=False, max_length=80)),
                (
                    "fit",
                    models.BooleanField(default=True, editable=False, verbose_name="fit for use"),
                ),
                (
                    "file",
                    models.ForeignKey(
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        to="core.attachment",
                        verbose_name="certificate's file",
                    ),
                ),
                (
                    "instrument",
                    models.ForeignKey(
                        editable=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="calibrations",
                        to="registry.instrument",
                        verbose_name="instrument",
                    ),
                ),
            ],
            options={
                "verbose_name": "calibration certificate",
                "ordering": ["-calibrated_on", "-id"],
            },
        ),
    ]
