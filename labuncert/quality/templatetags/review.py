"""The review page's rows, which need its form as it is shown."""

from django import template

from ..review.rows import review_tables

register = template.Library()
register.filter(review_tables)
