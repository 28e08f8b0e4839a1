package cli

import (
	"math"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/mateq/mateq"
)

// settings holds the flags that several commands share. Zero means not given.
type settings struct {
	quiet     bool
	threads   int
	maxMemory int64

	sources             map[string]*string // FILE or FILE:VARIABLE, by the matrix's name.
	transpose, discrete bool
	column              int

	method              string
	shifts, rightShifts string
	count               int
	tol                 float64
	maxSteps            int

	resume          string
	checkpointEvery time.Duration

	output, plot string
}

const (
	auto       = "auto"
	maxThreads = 1 << 14
	maxCount   = math.MaxInt32
)

var (
	matrixNames = []string{"A", "B", "C", "D", "E", "F", "U", "V", "Y", "Sigma"}
	methods     = []string{auto, string(mateq.ADI), string(mateq.RationalKrylov), string(mateq.ExtendedKrylov), string(mateq.Dense)}
	strategies  = []string{auto, string(mateq.Penzl), string(mateq.Wachspress), string(mateq.Projection), string(mateq.PseudoH2), string(mateq.IRKA)}
)

func (s *settings) commonFlags(flags *pflag.FlagSet) {
	flags.Bool("json", false, "print the report, or the failure, as one JSON object")
	flags.BoolVarP(&s.quiet, "quiet", "q", false, "show no progress")
	flags.Var(countValue(&s.threads, "N", maxThreads), "threads", "threads to use (default: the allocation's)")
	flags.Var(value[int64]{&s.maxMemory, "SIZE", parseSize}, "max-memory", "memory to use, such as 500M or 20GB (default: the allocation's)")
}

// matrixFlags adds a flag for each named matrix.
func (s *settings) matrixFlags(cmd *cobra.Command, names ...string) {
	if s.sources == nil {
		s.sources = map[string]*string{}
	}
	for _, name := range names {
		if s.sources[name] == nil {
			s.sources[name] = new(string)
		}
		source, usage := fileValue(s.sources[name], "FILE[:VAR]"), "read "+name+" from here rather than from MODEL"
		if name == "Sigma" {
			cmd.Flags().Var(source, "sigma", usage)
		} else {
			cmd.Flags().VarP(source, name, name, usage)
		}
	}
}

// flagFor returns how the flag of a matrix is spelled.
func flagFor(name string) string {
	if name == "Sigma" {
		return "--sigma"
	}
	return "-" + name
}

func (s *settings) transposeFlag(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&s.transpose, "transpose", false, "take the transposed equation, with C in place of B")
}

func (s *settings) discreteFlag(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&s.discrete, "discrete", false, "take the equation in discrete time")
}

func (s *settings) columnFlag(cmd *cobra.Command, ofWhat string) {
	cmd.Flags().Var(countValue(&s.column, "K", maxCount), "column", "use only column K, counted from 1, of "+ofWhat)
}

func (s *settings) methodFlag(cmd *cobra.Command) {
	cmd.Flags().Var(choiceValue(&s.method, methods...), "method", listed(methods, "or"))
	offer(cmd, "method", cobra.ShellCompDirectiveNoFileComp, methods...)
}

func (s *settings) tolFlag(cmd *cobra.Command) {
	cmd.Flags().Var(positiveValue(&s.tol, "TOL", 1), "tol", "relative residual to reach (default 1e-10)")
}

func (s *settings) countFlag(cmd *cobra.Command) {
	cmd.Flags().Var(countValue(&s.count, "R", maxCount), "count", "number of shifts (default: as the tolerance needs)")
}

// iterationFlags adds the flags that steer an iterative method.
func (s *settings) iterationFlags(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.Var(fileValue(&s.shifts, "NAME|FILE"), "shifts", listed(strategies, "or")+"; or a file or list of shifts")
	offer(cmd, "shifts", cobra.ShellCompDirectiveDefault, strategies...)
	s.countFlag(cmd)
	s.tolFlag(cmd)
	flags.Var(countValue(&s.maxSteps, "N", maxCount), "max-steps", "stop after N steps")
}

// solveFlags adds the flags of a command that solves one equation.
func (s *settings) solveFlags(cmd *cobra.Command, variables string) {
	s.methodFlag(cmd)
	s.iterationFlags(cmd)
	cmd.Flags().Var(fileValue(&s.resume, "RESULT"), "resume", "go on from an earlier result, finished or not")
	s.checkpointFlag(cmd)
	s.plotFlag(cmd, "the residual's history and the shifts")
	s.outputFlag(cmd, variables)
}

func (s *settings) checkpointFlag(cmd *cobra.Command) {
	cmd.Flags().Var(value[time.Duration]{&s.checkpointEvery, "TIME", parseDuration}, "checkpoint-every", "write the result so far at this interval, such as 10m")
}

func (s *settings) plotFlag(cmd *cobra.Command, what string) {
	cmd.Flags().Var(fileValue(&s.plot, "FILE"), "plot", "draw "+what+" (.png, .svg or .pdf)")
	offer(cmd, "plot", cobra.ShellCompDirectiveFilterFileExt, "png", "svg", "pdf")
}

func (s *settings) outputFlag(cmd *cobra.Command, what string) {
	cmd.Flags().VarP(fileValue(&s.output, "FILE"), "output", "o", "write "+what+", in the format of the file's extension")
}
