package feedback

// ErrOccasion is for the tests that load configurations and so lie outside the package.
var ErrOccasion = errOccasion
