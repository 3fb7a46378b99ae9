// The tuned constants, each with its reason. One stays only if it earns its place on the
// scoreboard. Guards against rounding and overflow, and the constants of published formulas, are
// not tuned, and stand where they are used.
#pragma once

#include "sparseroot/core/types.hpp"

namespace sparseroot::tuned {

// Effort, in numbers read.
inline constexpr double kWorkBudget = 3e9;       // for a hard problem: a few seconds of one core
inline constexpr double kBudgetProducts = 2000;  // and no less for a large one, in products
inline constexpr double kRoutineWork = 5e7;      // a quick look takes some hundredths of a second
inline constexpr double kRoutineProducts = 150;  // or a part of what a shrinkage path does
inline constexpr double kLessHope = 0.2;         // of a share, once a fit explains most of the data
inline constexpr double kLeastHope = 0.04;       // and once shrinkage has met noise
inline constexpr Index kTurnsAtNoise = 4;        // a hard exact problem can look like that
inline constexpr double kDearColumns = 1.5e8;    // to fetch a full set of columns by products

// The referee.
inline constexpr double kExact = 1e-16;        // of the cost at 0: half the digits are right
inline constexpr double kRounding = 1e-26;     // below this, costs differ by rounding alone
inline constexpr double kMissedTolerance = 2;  // success is worth this much error, and no more
inline constexpr double kCaution = 1;          // standard errors that are added to an estimate
inline constexpr double kChoiceOfFit = 2;      // any fit is the best of some e^2 that differ
inline constexpr double kClearing = 1;  // deviations past chance that halve the doubt in an entry
inline constexpr double kStrong = 0.2;  // of the error of 0: most is explained
inline constexpr double kFair = 0.8;    // more is explained than chance would
inline constexpr double kFaintNoise = 0.03;  // below this, no average beats a refit
inline constexpr double kFewestSpare = 8;    // equations, to see a variance in
// Spare equations, to know the noise better than the caller.
inline constexpr double kToOverrule = 24;
inline constexpr Index kFewestToJudge = 12;      // with no more, a sparse fit may be chance
inline constexpr double kMostDoubt = 0.25;       // of a support, or its entries tail off
inline constexpr double kAbsorbedByNoise = 0.4;  // shrinkage that does best with less has met noise
inline constexpr double kAbsorbedPerError = 0.35;  // and with more, the less it explains
// Or up to this, given many equations to measure it on.
inline constexpr double kAbsorbedAtMost = 0.75;
inline constexpr double kHarmlessAmplification = 4;  // a root that doubles the noise stays a root
inline constexpr double kCancellation = 1e4;  // terms a hundred times their sum are not pinned down
inline constexpr double kEven = 0.1;          // median over mean square; Gaussian noise has 0.45
inline constexpr double kSameFit = 0.01;      // variances per unknown that a rough refit leaves
inline constexpr Index kConfirmations = 2;    // attempts that must meet at a strong fit
inline constexpr Index kWeakConfirmations = 8;  // and at a weak one, which may be a common trap
inline constexpr Index kMostTraps = 3;          // further ones, where good fits have misled
inline constexpr int kTraceProbes = 8;          // few directions may hold most of a trace

// The verdict.
// 1 - leverage; weak couplings leave a wrong root this much.
inline constexpr double kUnchecked = 1e-3;
inline constexpr double kLeastCorrelation = 0.25;  // of neighbours in a residual that is not noise
inline constexpr double kNearlyAll = 2.5e-3;       // of the cost: a twentieth of the norm is left
inline constexpr double kKnee = 9;                 // a term's loss would triple the norm

// The survey.
inline constexpr double kHarmlessSpread = 20;  // of the squared sizes of rows
inline constexpr int kBalancingSweeps = 3;     // rows need only be roughly even
inline constexpr double kHandicap = 4;  // noise seldom follows the rows, unless their units differ
inline constexpr double kBenefitOfBalance = 40;  // before any fit, f is mostly signal
inline constexpr double kFullRank = 0.8;         // of the unknowns: a few twins make no wide system
inline constexpr double kSimilar = 0.5;          // a squared cosine at which greedy choices fail
inline constexpr double kLeastContrast = 1e-3;   // of even intensities, which still say something
inline constexpr double kOddsPerDeviation = 5;   // how far a seed's curvature sways later choices

// Greedy pursuit and stepwise selection.
inline constexpr double kWeakEvidence = 0.15;   // per equation: worth finishing
inline constexpr double kStrongEvidence = 1.5;  // worth stopping at
inline constexpr double kRival = 0.7;           // of the best evidence: it could still win
inline constexpr double kFirstSize = 0.025;     // of the equations; the largest entries go first
inline constexpr double kGrowth = 1.5;          // of the size each round
inline constexpr double kSlowGrowth = 1.15;     // slower growth makes fewer wrong choices
inline constexpr double kOvershoot = 0.15;      // columns on trial, which the cut may exchange
inline constexpr double kWidestSupport = 0.75;  // of the equations; more would fit anything
inline constexpr double kBeyondChance = 9;      // variances; a first try skips what is below
inline constexpr double kProgress = 0.9;        // a round that leaves more has stalled
inline constexpr int kGreedyPatience = 2;       // such rounds before giving up
inline constexpr double kJitter = 0.5;          // of the slopes, so that restarts differ
inline constexpr double kLeastDropped = 0.2;    // of a fit that is regrown, to leave its trap
inline constexpr double kMostDropped = 0.6;     // and to keep what is right
inline constexpr Index kStepsPastBest = 3;  // of forward selection; one true entry may hide another
inline constexpr int kStepwiseRounds = 8;   // later ones gain next to nothing
inline constexpr double kFirstSpectralShare = 0.04;  // of the equations; more are mostly chance
inline constexpr int kSpectralSteps = 6;             // more would leave only the strongest mode
// Of a usual entry of A x; a wider one biases the centre.
inline constexpr double kFirstMargin = 0.1;
// Of a capped fit's cost, left by thrice as many columns: a root is near.
inline constexpr double kCollapse = 1e-3;
inline constexpr Index kManySignals = 16;  // reals in a row of x; fewer are fitted as fast together
inline constexpr Index kFirstLook = 160;   // equations, which fix some 30 nonzeros

// Shrinkage.
inline constexpr double kPastBest = 0.3;  // a rise from which the error does not come down again
inline constexpr double kPastBestErrors = 3;  // or one of so many standard errors
inline constexpr double kNudge = 0.3;  // of the noise: enough to see the jumps of a fit (Ye, 1998)
inline constexpr Index kPathMargin = 8;       // columns; the first few may explain nothing
inline constexpr double kMostAbsorbed = 0.9;  // of the equations; the rest judge the fit
inline constexpr double kUnevenUnits = 0.35;  // a spread of log lengths that changes the fit
inline constexpr double kInRuns = 0.8;  // of that spread, shared by neighbours as in wavelet bands
inline constexpr double kHomotopyWork = 1e9;   // for the exact path
inline constexpr double kFistaProducts = 600;  // what a path with one twin takes
inline constexpr double kFall = 0.5;           // of the weight; the error is flat at its minimum
inline constexpr int kMostWeights = 30;        // that is nine orders of magnitude
// Of the equations: the entries that the first weight passes.
inline constexpr double kFirstShare = 0.3;
// Of the greatest weight, where strong directions inflate that.
inline constexpr double kLowestStart = 0.01;
// Of the cost, left by half the weight: it has stopped mattering.
inline constexpr double kPlateau = 0.85;
inline constexpr double kWellConditioned = 2;    // times a random matrix's largest eigenvalue
inline constexpr Index kProbedRows = 600;        // by all twins, for a tenth's error in the score
inline constexpr Index kMostTwins = 4;           // each costs as much as the path
inline constexpr int kMostProximalSteps = 25;    // the next weight carries on
inline constexpr int kQuickProximalSteps = 15;   // on a well-conditioned system
inline constexpr double kSettled = 0.05;         // a step's size, beside the residual's
inline constexpr double kLengthening = 0.95;     // a sparse step meets less than the full curvature
inline constexpr double kShortening = 1.2;       // beyond the curvature met, to spare retries
inline constexpr double kTowering = 10;          // over the next eigenvalue: three times the steps
inline constexpr int kPowerSteps = 3;            // such a value shows at once
inline constexpr double kFaintest = 0.3;         // of the blur: smaller sizes are all alike
inline constexpr double kOwnPower = 0.6;         // a weight of 1 / size would feed on noise
inline constexpr double kNeighboursPower = 1.4;  // above 1, as the floor flattens the sizes
inline constexpr double kWellPredicted = 0.33;   // of the levels' variance: neighbours suffice
inline constexpr int kRelinearizations = 8;      // of a curved system
inline constexpr int kNewtonSteps =
    2;  // for each weight of a likelihood's path; the next carries on

// Total variation.
inline constexpr int kDualSteps = 6;  // in a proximal map; the next call carries on
// Of the weight; the error is flatter than the lasso's.
inline constexpr double kVariationFall = 0.4;
inline constexpr int kVariationRounds = 25;       // of linearising; magnitudes need that many
inline constexpr double kSolvedVariation = 2e-5;  // of the objective, gained in a few steps
inline constexpr int kMostProximalBlocks = 1000;  // of a few steps, at a given weight
inline constexpr double kSeemsExact = 1e-4;       // of the cost: noise of under 1%
inline constexpr double kAddingBack = 0.1;  // of x's usual difference; less moves x too slowly

// Bayesian searches.
inline constexpr Index kFewestForMessages = 16;  // equations, for sums to be near Gaussian
inline constexpr int kMessageRounds = 60;        // those that succeed need fewer
inline constexpr int kMessagePatience = 12;      // near the limit, progress is slow at first
inline constexpr double kDamping = 0.5;          // small systems oscillate without it
inline constexpr double kVampDamping = 0.8;      // less, as it is used on larger ones
inline constexpr double kGampDamping = 0.7;      // between the two
inline constexpr double kStillBeliefs = 1e-3;    // a change, beside the uncertainty that is left
inline constexpr double kLessFromInequalities = 0.85;  // of the nonzeros that an equality can fix
inline constexpr double kNearlyExact = 1e-6;           // a greedy pursuit finishes the rest
inline constexpr double kFirstDensity = 0.4;  // nonzeros per equation; fewer are learnt quickly
inline constexpr double kMostDensity = 0.6;   // beliefs that expect more do not come back
inline constexpr double kEvenness = 0.9;      // of a prior for nonzeros of one size
inline constexpr double kReaction = 0.6;      // of the correction for a curved f
inline constexpr int kLearningSteps = 15;     // the support is clear long before the variances
inline constexpr double kCooling = 0.7;  // of the assumed noise each step; faster freezes mistakes
inline constexpr double kLeastNoise = 1e-6;      // of the energy, or all would pass for signal
inline constexpr double kMostFirstNoise = 1e-3;  // more would silence small entries
inline constexpr double kIrrelevant = 0.01;      // of a degree of freedom: the group is dropped
inline constexpr Index kSampledColumns = 1200;   // whose Gram matrix a sampler keeps
inline constexpr int kSweeps = 120;              // for an error of the mean well below its spread
inline constexpr double kTrace = 0.02;           // of a variance: such a mean is set to 0

// Magnitudes.
inline constexpr double kChoiceOfPhases = 0.2;       // per unknown: free phases flatter a dense fit
inline constexpr double kLargestPhaseBudget = 6e10;  // about a minute
inline constexpr double kFewestPhaseSteps = 400;     // pairs of products, however large the map
inline constexpr double kLeastPhaseWork = 1.5e8;  // before a fit behind a regular map is believed
inline constexpr double kCoherent = 0.6;          // off the Gram matrix's diagonal: descents crawl
inline constexpr double kHopeless = 0.2;          // evidence against an x that no descent overcomes
inline constexpr int kMostShifts = 4;             // of an object that was found in the wrong place
inline constexpr double kGainOfShift = 0.02;      // in evidence; less is the same fit again
inline constexpr double kSuspect = 10;            // usual intensities: too bright to lead a search
inline constexpr double kHeaviest = 1e6;          // weight of a nearly empty row
inline constexpr double kBrightest = 30;          // times the usual light that such a row may carry
inline constexpr double kStall = 0.01;            // of the cost, gained in ten steps of a descent
inline constexpr double kClearSlope = 6;          // variances, for a group to be tried
inline constexpr double kRelaxation = 0.5;        // Elser's choice for reflections
inline constexpr Index kReflections = 100;        // steps of a first run; later ones are longer
inline constexpr Index kLeavingSteps = 20;        // before a run has left its start's trap
inline constexpr double kClose = 1e-5;            // of the energy: a descent finishes the rest
inline constexpr double kBeamShare = 0.2;         // of the unexplained light, expected of an entry
inline constexpr double kBeamLeftOver = 0.03;     // of the light: greedy pursuit does the rest
inline constexpr Index kTriedPerKept = 5;         // children that a beam refits
inline constexpr Index kDeepestBeam = 20;         // entries; greedy pursuit errs only in the first
inline constexpr double kSpareShare = 0.15;  // of a change beyond a support's reach: it is checked

// Outliers.
// Deviations at which an equation's weight is halved.
inline constexpr double kOutlierTolerance = 3;
inline constexpr double kSevereTolerance = 0.5;  // the same when very many may be wrong
inline constexpr int kReweightings = 60;         // a fit that needs more is lost
inline constexpr int kSevereRounds = 15;      // until the best equations have drawn the fit to them
inline constexpr double kSinking = 0.8;       // of the noise each round: it has not settled
inline constexpr double kLeastSurprise = 15;  // noise does this once in ten thousand equations
inline constexpr double kPlainOutlier = 25;   // variances, for an outlier to learn rates from
inline constexpr double kWellWitnessed = 0.9;  // a redundancy that takes ten witnesses
inline constexpr Index kToSeeShape = 2000;  // spare equations, to tell normal noise from a mixture
inline constexpr double kPriceOfAFlag = 8;  // in twice the log-likelihood, to compare fits by

// The Bregman methods.
inline constexpr double kHiddenByChannel = 4;  // of the size of x, where readings saturate or clip

// Fits.
inline constexpr double kQuickRetreat = 0.4;  // a search drops columns whose step was too short
// Of conjugate gradients, which reach only the strong directions.
inline constexpr int kEasySteps = 12;
inline constexpr double kOutsized = 100;   // a root ten times the size of such a point is suspect
inline constexpr int kApproachSteps = 15;  // then the trust region takes over
inline constexpr int kMostHalvings = 10;   // of a step
inline constexpr double kFirstModelError = 10;   // times the start's residual, to begin even-handed
inline constexpr double kMostEquations = 0.9;    // the quantile that ignores outliers
inline constexpr double kSmallModelError = 0.3;  // of the noise: the weights may be the caller's

}  // namespace sparseroot::tuned
