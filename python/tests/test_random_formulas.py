from random_problems import outcome_of


def test_random_problems_keep_both_promises_in_every_method():
    outcomes = {seed: outcome_of(seed) for seed in range(132)}
    plans = {seed: (report, error) for seed, (report, error) in outcomes.items() if report is not None}
    assert {seed: error for seed, (report, error) in plans.items() if not error <= 1} == {}
    # A pinned method may refuse a problem, but most must be planned, and by every fast method.
    assert len(plans) > 0.7 * len(outcomes)
    compressed = {report.method for report, error in plans.values() if report.direct_share < 0.9}
    assert compressed >= {offer.method for offer in next(iter(plans.values()))[0].offers} - {"direct"}


def test_skeletons_sample_coincident_points_whose_data_differ():
    report, outcome = outcome_of(4101)
    assert report.attempts == 1
    assert outcome <= 1
