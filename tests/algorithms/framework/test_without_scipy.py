from helpers import run_script


def test_a_missing_scipy_is_named_with_the_way_to_get_it(landscape):
    printed = run_script(
        f"""
        sys.modules["scipy"] = None
        start()
        import processing
        for algorithm in ("boxcar", "contextualclusters", "leesigma"):
            try:
                processing.run("polsar:" + algorithm, dict(INPUT={landscape["OUTPUT"]!r}, OUTPUT="TEMPORARY_OUTPUT"))
                print(algorithm, "ran")
            except QgsProcessingException as error:
                print(algorithm, error)
        """
    )
    assert "boxcar ran" in printed and "Traceback" not in printed
    assert printed.count("needs SciPy") == printed.count("pip install") == 2
