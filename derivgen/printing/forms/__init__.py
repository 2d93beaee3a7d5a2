"""What each operation looks like on the page."""

from derivgen.printing.forms import algebra, calculus, functions, letters
from derivgen.printing.forms.form import Form

__all__ = ["FORMS", "Form"]

FORMS = letters.FORMS | algebra.FORMS | functions.FORMS | calculus.FORMS
