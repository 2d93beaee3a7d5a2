"""Exercises of the kinds that a first course in calculus sets, from one rule to several."""

_FUNCTIONS = """
3x^4 - 5x^2 + 7x - 2; 4sqrt(x) + 1/x^2; x^3 e^x; x^2 sin(x); x ln(x) - x; e^x cos(x); (2x + 1)(x^2 - 3); sqrt(x) ln(x)
(x + 2)/(x - 3); x/(x^2 + 1); sin(x)/x; e^x/(1 + e^x); ln(x)/x^2; (1 - cos(x))/sin(x); (x^2 - 4)/(x^2 + 4); tan(x)/x
(3x + 2)^5; sqrt(1 - x^2); sin(x^2); cos(3x)^2; e^(-x^2/2); ln(x^2 + 1); ln(cos(x)); tan(2x + 1); 1/(1 + e^(-x)); 2^(3x)
atan(x/2); asin(sqrt(x)); tanh(3x); ln(1 + e^x); sqrt(x + sqrt(x)); sin(cos(x^2)); ln(sin(x^3)^2); e^(sin(2x))
x^2 e^(-3x); x sqrt(4 - x^2); e^(2x) sin(5x); x/sqrt(x^2 + 9); ((x - 1)/(x + 1))^3; (2x - 5)^4 (x^2 + 1)^3
ln((1 + x)/(1 - x)); x atan(x) - ln(1 + x^2)/2; x^x; x^(sin(x)); sec(x) tan(x); ln(x + sqrt(x^2 + 1))
"""
EXERCISES = [f"d/dx {function.strip()}" for line in _FUNCTIONS.strip().split("\n") for function in line.split(";")]
