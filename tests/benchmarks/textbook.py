"""The learner that a textbook would suggest, untuned: scikit-learn's linear SVM on TF-IDF vectors of our tokens."""

from collections.abc import Sequence

from peers import Scored

from buryspam.reports.evaluation.sample import Mail

_MOST_WORDS = 3000
_ENOUGH_FOR_REPEATS = 1000  # With this many messages, a term must be in two of them.


def score_textbook(training: Sequence[Mail], test: Sequence[Mail], *, with_header: bool) -> Scored:
    from sklearn.feature_extraction.text import TfidfVectorizer
    from sklearn.svm import LinearSVC

    def terms(mail: Mail) -> set[str]:
        header, body, marks, *_ = mail.tokens
        return {*map(str.lower, mail.tokens.subject() + body[:_MOST_WORDS]), *marks, *(header if with_header else ())}

    vectors = TfidfVectorizer(analyzer=terms, binary=True, min_df=2 if len(training) >= _ENOUGH_FOR_REPEATS else 1)
    learner = LinearSVC(class_weight="balanced", random_state=0)
    learner.fit(vectors.fit_transform(training), [mail.label == "spam" for mail in training])
    return [(margin >= 0, margin) for margin in learner.decision_function(vectors.transform(test)).tolist()]
