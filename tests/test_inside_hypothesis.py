"""randem draws its own examples with Hypothesis, also inside a user's @given."""


def test_a_check_inside_given_trips_no_health_check_and_finds_the_same(project):
    source = """
        import randem
        from hypothesis import given, settings, strategies as st
        from good import solve

        def report():
            return str(randem.check(solve, profile="quick", only="step.replay"))

        ALONE = report()

        @settings(max_examples=2, deadline=None, database=None)
        @given(st.integers())
        def test_inside(_):
            assert report() == ALONE

        test_inside()
        print(ALONE)
    """
    project.write("inside.py", source)
    assert "PASS" in project.run("python", "inside.py")
