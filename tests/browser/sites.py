"""What the tests' sites are made of."""

HEAD = '<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,">'
MATERIAL = {"name": "material", "font": False}
INSTANT = {**MATERIAL, "features": ["navigation.instant"]}
NETWORK = """W1 in R^(m x n); W2 in R^(k x m); x in R^n; y in R^k
assume: y one-hot
z1 = W1 @ x; h = tanh(z1); z2 = W2 @ h; yhat = softmax(z2)
L = -sum(y*ln(yhat))
wrt: W2, W1"""
PROBLEMS = [
    "d/dx ln(sin(x^3)^2)\ntitle: A chain\nid: chain\ngraph: true",
    "d/dx exp(3*x)*sin(x^2) + asin(x^2) - x^4*ln(x) + 5*x^3*cos(x) + tanh(2*x)\nmethod: rules",
    "d/dx (x^4 + 3*x^3 - 2*x + 7)/(x^3 - 5*x^2 + x - 11)",
    NETWORK,
]


def fences(*problems):
    return "".join(f"```derive:\n{problem}\n```\n\n" for problem in problems)


PAGE = "# Notes\n\n" + fences(*PROBLEMS) + "- A list\n\n    ```derive: d/dx x*sin(x)\n    ```\n"
