from derivgen.proofread import links

PAGE = "---\ntitle: a = b\n---\nLet $f(x) = x^3$.\n\n$$f'(x) = 2x^2$$\n\n$g'(x) = 1$\n"


def test_a_false_link_is_a_warning_and_is_cached(site, logged, monkeypatch):
    site.write({"docs/index.md": PAGE}).configure().build()
    assert logged() == []
    site.configure({"proofread": True}).build()
    (warning,) = logged()
    assert warning.startswith("index.md:6:9: warning: false: ")
    monkeypatch.delattr(links, "proofread")
    site.build()
    assert logged() == [warning] * 2
