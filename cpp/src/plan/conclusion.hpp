// Between the caller and the referee: what counts as an answer, and how to describe the one chosen.
#pragma once

#include "select/referee.hpp"
#include "survey/facts.hpp"

namespace sparseroot {

// Any data have a root in a wide system, so one that the score cannot vouch for is an answer only
// where the caller's question was for a root, or there are too few equations to ask another.
AnswerPolicy answer_policy(Facts& facts);

// The status says how to describe the answer if it is no success.
Status conclude(Facts& facts, const Referee& referee);

}  // namespace sparseroot
