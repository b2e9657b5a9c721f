"""A titre or result as a workbook with live formulas, so that an assessor can check it."""
