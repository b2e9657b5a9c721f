import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import labuncert.core.fields


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("methods", "0001_initial"),
        ("registry", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Material",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("revision", models.PositiveIntegerField(default=0, editable=False)),
                ("name", models.CharField(max_length=200, unique=True, verbose_name="name")),
            ],
            options={
                "verbose_name": "material",
                "ordering": ["name"],
            },
        ),
        migrations.CreateModel(
            name="Result",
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
                ("number", models.CharField(max_length=30, unique=True, verbose_name="number")),
                ("measured_at", models.DateTimeField(db_index=True, verbose_name="measured at")),
                ("entered_at", models.DateTimeField(verbose_name="entered at")),
                ("late", models.BooleanField(default=False, verbose_name="late entry")),
                ("portions", models.JSONField(verbose_name="portions")),
                ("parameters", models.JSONField(default=dict, verbose_name="parameters")),
                ("answers", models.JSONField(default=dict, verbose_name="observations")),
                ("remarks", models.TextField(blank=True, verbose_name="remarks")),
                ("snapshot", models.JSONField(verbose_name="result")),
                ("status_reason", models.TextField(blank=True)),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("draft", "Draft"),
                            ("returned", "Returned"),
                            ("submitted", "Awaiting approval"),
                            ("approved", "Approved"),
                            ("superseded", "Superseded"),
                            ("withdrawn", "Withdrawn"),
                        ],
                        max_length=20,
                        verbose_name="status",
                    ),
                ),
                ("variant", models.CharField(blank=True, max_length=300)),
                ("judged_against", models.JSONField(null=True, verbose_name="specification")),
                (
                    "analyst",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="analyst",
                    ),
                ),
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
                    "calibrations",
                    models.ManyToManyField(
                        to="registry.calibration", verbose_name="calibration certificates"
                    ),
                ),
                (
                    "control",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="registry.crm",
                        verbose_name="control sample of",
                    ),
                ),
                ("crms", models.ManyToManyField(to="registry.crm", verbose_name="CRMs")),
                (
                    "method",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="methods.method",
                        verbose_name="method",
                    ),
                ),
                (
                    "replaces",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="replacements",
                        to="bench.result",
                        verbose_name="replaces",
                    ),
                ),
                (
                    "version",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="methods.methodversion",
                        verbose_name="method version",
                    ),
                ),
            ],
            options={
                "verbose_name": "result",
                "ordering": ["-id"],
            },
        ),
        migrations.CreateModel(
            name="Hold",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("revision", models.PositiveIntegerField(default=0, editable=False)),
                ("number", models.CharField(max_length=30, unique=True, verbose_name="number")),
                ("reason", models.TextField(verbose_name="reason")),
                ("placed_at", models.DateTimeField(verbose_name="placed at")),
                ("variant", models.CharField(blank=True, max_length=300)),
                ("since", models.DateTimeField(null=True, verbose_name="results since")),
                ("since_key", models.PositiveBigIntegerField(default=0)),
                ("until", models.DateTimeField(null=True, verbose_name="results until")),
                ("until_key", models.PositiveBigIntegerField(default=0)),
                (
                    "status",
                    models.CharField(
                        choices=[("open", "On hold"), ("lifted", "Lifted")],
                        db_index=True,
                        default="open",
                        max_length=20,
                        verbose_name="status",
                    ),
                ),
                ("cause", models.TextField(blank=True, verbose_name="cause")),
                ("action", models.TextField(blank=True, verbose_name="action taken")),
                (
                    "method",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="methods.method",
                        verbose_name="method",
                    ),
                ),
                (
                    "control",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="bench.result",
                        verbose_name="failed control",
                    ),
                ),
                (
                    "results",
                    models.ManyToManyField(
                        related_name="holds", to="bench.result", verbose_name="results"
                    ),
                ),
            ],
            options={
                "verbose_name": "hold",
                "ordering": ["-id"],
            },
        ),
        migrations.CreateModel(
            name="Sample",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("revision", models.PositiveIntegerField(default=0, editable=False)),
                (
                    "number",
                    models.CharField(
                        editable=False, max_length=30, unique=True, verbose_name="laboratory number"
                    ),
                ),
                ("code", models.CharField(max_length=300, unique=True, verbose_name="code")),
                ("customer", models.CharField(blank=True, max_length=300, verbose_name="customer")),
                (
                    "customer_contact",
                    models.CharField(blank=True, max_length=300, verbose_name="customer's contact"),
                ),
                (
                    "description",
                    models.CharField(
                        blank=True, max_length=500, verbose_name="description and condition"
                    ),
                ),
                ("received_at", models.DateTimeField(db_index=True, verbose_name="received at")),
                (
                    "sampled_at",
                    models.DateTimeField(blank=True, null=True, verbose_name="sampled at"),
                ),
                (
                    "sampling",
                    models.CharField(
                        blank=True,
                        help_text="If empty, certificates say that the sample was tested as received.",
                        max_length=300,
                        verbose_name="sampling plan and place",
                    ),
                ),
                (
                    "crm",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="registry.crm",
                        verbose_name="control sample of",
                    ),
                ),
                (
                    "material",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        to="bench.material",
                        verbose_name="material",
                    ),
                ),
            ],
            options={
                "verbose_name": "sample",
                "ordering": ["-id"],
            },
        ),
        migrations.AddField(
            model_name="result",
            name="sample",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="results",
                to="bench.sample",
                verbose_name="sample",
            ),
        ),
        migrations.CreateModel(
            name="Titre",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("revision", models.PositiveIntegerField(default=0, editable=False)),
                ("number", models.CharField(max_length=30, unique=True, verbose_name="number")),
                ("measured_at", models.DateTimeField(db_index=True, verbose_name="measured at")),
                ("entered_at", models.DateTimeField(verbose_name="entered at")),
                ("late", models.BooleanField(default=False, verbose_name="late entry")),
                ("portions", models.JSONField(verbose_name="portions")),
                ("parameters", models.JSONField(default=dict, verbose_name="parameters")),
                ("answers", models.JSONField(default=dict, verbose_name="observations")),
                ("remarks", models.TextField(blank=True, verbose_name="remarks")),
                ("snapshot", models.JSONField(verbose_name="result")),
                ("status_reason", models.TextField(blank=True)),
                ("valid_until", models.DateTimeField(db_index=True, verbose_name="holds until")),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("passed", "Passed"),
                            ("failed", "Failed"),
                            ("superseded", "Corrected"),
                            ("withdrawn", "Withdrawn"),
                        ],
                        max_length=20,
                        verbose_name="status",
                    ),
                ),
                (
                    "analyst",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="analyst",
                    ),
                ),
                (
                    "calibrations",
                    models.ManyToManyField(
                        to="registry.calibration", verbose_name="calibration certificates"
                    ),
                ),
                ("crms", models.ManyToManyField(to="registry.crm", verbose_name="CRMs")),
                (
                    "method",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="methods.method",
                        verbose_name="method",
                    ),
                ),
                (
                    "replaces",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="replacement",
                        to="bench.titre",
                        verbose_name="replaces",
                    ),
                ),
                (
                    "titrant",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="titres",
                        to="registry.titrant",
                        verbose_name="titrant batch",
                    ),
                ),
                (
                    "version",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="methods.methodversion",
                        verbose_name="method version",
                    ),
                ),
            ],
            options={
                "verbose_name": "titre",
                "ordering": ["-measured_at", "-id"],
            },
        ),
        migrations.AddField(
            model_name="result",
            name="titre",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="results",
                to="bench.titre",
                verbose_name="titre",
            ),
        ),
        migrations.CreateModel(
            name="Specification",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("revision", models.PositiveIntegerField(default=0, editable=False)),
                (
                    "variant",
                    models.CharField(
                        blank=True,
                        help_text="Only for a method that measures several, such as ions.",
                        max_length=300,
                        verbose_name="quantity",
                    ),
                ),
                (
                    "lower",
                    labuncert.core.fields.DecimalText(
                        blank=True,
                        help_text="In the method's unit.",
                        max_length=60,
                        verbose_name="lower limit",
                    ),
                ),
                (
                    "upper",
                    labuncert.core.fields.DecimalText(
                        blank=True, max_length=60, verbose_name="upper limit"
                    ),
                ),
                (
                    "unit",
                    models.CharField(
                        blank=True, editable=False, max_length=30, verbose_name="unit"
                    ),
                ),
                (
                    "rule",
                    models.CharField(
                        choices=[
                            ("simple", "simple acceptance"),
                            ("guarded", "guarded acceptance"),
                        ],
                        default="guarded",
                        help_text="Simple acceptance looks at the value alone. With a guard band, a value within U of a limit passes or fails only conditionally.",
                        max_length=20,
                        verbose_name="decision rule",
                    ),
                ),
                (
                    "standard",
                    models.CharField(
                        blank=True, max_length=200, verbose_name="standard or contract"
                    ),
                ),
                ("in_use", models.BooleanField(default=True, verbose_name="in use")),
                (
                    "material",
                    models.ForeignKey(
                        editable=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="specifications",
                        to="bench.material",
                        verbose_name="material",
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
                "verbose_name": "specification",
                "ordering": ["method"],
                "constraints": [
                    models.UniqueConstraint(
                        fields=("material", "method", "variant"), name="one_specification"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Task",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "method",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="methods.method",
                    ),
                ),
                (
                    "sample",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="tasks",
                        to="bench.sample",
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
                "constraints": [
                    models.UniqueConstraint(fields=("sample", "method"), name="one_task")
                ],
            },
        ),
        migrations.AddIndex(
            model_name="result",
            index=models.Index(fields=["status", "id"], name="bench_resul_status_967ceb_idx"),
        ),
        migrations.AddIndex(
            model_name="result",
            index=models.Index(
                fields=["method", "measured_at", "id"], name="bench_resul_method__6b324b_idx"
            ),
        ),
        migrations.AddIndex(
            model_name="result",
            index=models.Index(
                condition=models.Q(("control__isnull", False)),
                fields=["method", "control", "variant", "measured_at", "id"],
                name="control_points",
            ),
        ),
        migrations.AddConstraint(
            model_name="result",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(("status", "approved"), _negated=True),
                    ("approved_by__isnull", False),
                    _connector="OR",
                ),
                name="approved_by_someone",
            ),
        ),
    ]
