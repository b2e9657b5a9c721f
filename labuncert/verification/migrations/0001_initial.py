import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("bench", "0001_initial"),
        ("core", "0001_initial"),
        ("registry", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Procedure",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("revision", models.PositiveIntegerField(default=0, editable=False)),
                ("code", models.SlugField(verbose_name="code")),
                ("number", models.PositiveIntegerField(verbose_name="version")),
                ("content", models.JSONField(verbose_name="definition")),
            ],
            options={
                "verbose_name": "verification procedure",
                "ordering": ["code", "-number"],
                "constraints": [
                    models.UniqueConstraint(fields=("code", "number"), name="one_procedure_version")
                ],
            },
        ),
        migrations.CreateModel(
            name="Qualification",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("revision", models.PositiveIntegerField(default=0, editable=False)),
                (
                    "certificate",
                    models.CharField(max_length=100, verbose_name="certificate number"),
                ),
                ("issuer", models.CharField(blank=True, max_length=200, verbose_name="issued by")),
                ("valid_until", models.DateField(verbose_name="last valid day")),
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
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="verifier",
                    ),
                ),
            ],
            options={
                "verbose_name": "verifier's qualification",
                "ordering": ["-valid_until"],
            },
        ),
        migrations.CreateModel(
            name="Verification",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("revision", models.PositiveIntegerField(default=0, editable=False)),
                (
                    "approved_at",
                    models.DateTimeField(editable=False, null=True, verbose_name="approved at"),
                ),
                (
                    "self_approved",
                    models.BooleanField(
                        default=False, editable=False, verbose_name="approved by its author"
                    ),
                ),
                (
                    "number",
                    models.CharField(
                        editable=False, max_length=30, unique=True, verbose_name="number"
                    ),
                ),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("draft", "In progress"),
                            ("submitted", "Awaiting approval"),
                            ("approved", "Approved"),
                            ("withdrawn", "Withdrawn"),
                        ],
                        default="draft",
                        editable=False,
                        max_length=20,
                        verbose_name="status",
                    ),
                ),
                ("status_reason", models.TextField(blank=True, editable=False)),
                (
                    "kind",
                    models.CharField(
                        choices=[("primary", "Primary"), ("periodic", "Periodic")],
                        default="periodic",
                        max_length=20,
                        verbose_name="kind",
                    ),
                ),
                (
                    "owner",
                    models.CharField(
                        blank=True,
                        help_text="If empty, this laboratory.",
                        max_length=300,
                        verbose_name="owner",
                    ),
                ),
                (
                    "scope",
                    models.JSONField(default=list, editable=False, verbose_name="sub-ranges"),
                ),
                (
                    "request",
                    models.CharField(
                        blank=True,
                        help_text="Its number and date. Needed to leave out a sub-range.",
                        max_length=500,
                        verbose_name="owner's written request",
                    ),
                ),
                ("entries", models.JSONField(default=dict, editable=False)),
                (
                    "approved_by",
                    models.ForeignKey(
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="approved by",
                    ),
                ),
                (
                    "author",
                    models.ForeignKey(
                        editable=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="started by",
                    ),
                ),
                (
                    "calibrations",
                    models.ManyToManyField(
                        editable=False,
                        to="registry.calibration",
                        verbose_name="calibration certificates",
                    ),
                ),
                (
                    "crms",
                    models.ManyToManyField(editable=False, to="registry.crm", verbose_name="CRMs"),
                ),
                (
                    "instrument",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="registry.instrument",
                        verbose_name="analyser",
                    ),
                ),
                (
                    "procedure",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="verification.procedure",
                        verbose_name="procedure",
                    ),
                ),
                (
                    "qualification",
                    models.ForeignKey(
                        editable=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        to="verification.qualification",
                        verbose_name="verifier's qualification",
                    ),
                ),
                (
                    "request_file",
                    models.ForeignKey(
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        to="core.attachment",
                        verbose_name="request's file",
                    ),
                ),
                (
                    "results",
                    models.ManyToManyField(
                        editable=False, to="bench.result", verbose_name="results"
                    ),
                ),
            ],
            options={
                "verbose_name": "verification",
                "ordering": ["-id"],
            },
        ),
    ]
