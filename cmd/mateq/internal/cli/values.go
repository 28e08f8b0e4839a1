package cli

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// value is a flag that checks its text as it is parsed. Its zero means unset.
type value[T comparable] struct {
	target *T
	kind   string
	parse  func(string) (T, error)
}

func (v value[T]) Type() string { return v.kind }

func (v value[T]) String() string {
	if *v.target == *new(T) {
		return ""
	}
	return fmt.Sprint(*v.target)
}

func (v value[T]) Set(text string) (err error) {
	*v.target, err = v.parse(text)
	return err
}

func fileValue(target *string, kind string) pflag.Value {
	return value[string]{target, kind, func(text string) (string, error) {
		if text == "" {
			return "", errors.New("the name is empty")
		}
		return text, nil
	}}
}

const maxCount = math.MaxInt32

func countValue(target *int, kind string, most int) pflag.Value {
	return value[int]{target, kind, func(text string) (int, error) {
		n, err := strconv.Atoi(text)
		switch {
		case n > most:
			return 0, fmt.Errorf("it can be at most %d", most)
		case err != nil || n < 1:
			return 0, errors.New("it must be a whole number, at least 1")
		}
		return n, nil
	}}
}

func positiveValue(target *float64, kind string, below float64) pflag.Value {
	return value[float64]{target, kind, func(text string) (float64, error) {
		x, err := strconv.ParseFloat(text, 64)
		switch {
		case err != nil || !(x > 0) || math.IsInf(x, 0):
			return 0, errors.New("it must be a positive number, such as 1e-8")
		case x >= below:
			return 0, fmt.Errorf("it must be below %g", below)
		}
		return x, nil
	}}
}

// choiceFlag adds a flag that takes one of the choices, in any case, and completes them.
func choiceFlag(cmd *cobra.Command, target *string, name, usage string, choices ...string) {
	cmd.Flags().Var(value[string]{target, "NAME", func(text string) (string, error) {
		for _, choice := range choices {
			if strings.EqualFold(text, choice) {
				return choice, nil
			}
		}
		return "", fmt.Errorf("it must be %s", listed(choices))
	}}, name, usage)
	offer(cmd, name, cobra.ShellCompDirectiveNoFileComp, choices...)
}

func parseDuration(text string) (time.Duration, error) {
	d, err := time.ParseDuration(text)
	if err != nil || d <= 0 {
		return 0, errors.New("it must be a time with its unit, such as 30s, 10m or 1h30m")
	}
	return d, nil
}

const sizePrefixes = "KMGTP"

var sizePattern = regexp.MustCompile(`^([0-9.]+) ?(?:([` + sizePrefixes + `])(?:I?B)?|(B))?$`)

// parseSize reads a number of bytes as Slurm does: the prefixes are powers of
// 1024, and a bare number counts megabytes.
func parseSize(text string) (int64, error) {
	if parts := sizePattern.FindStringSubmatch(strings.ToUpper(text)); parts != nil {
		power := 2
		if unit := parts[2] + parts[3]; unit != "" {
			power = strings.Index(sizePrefixes, unit) + 1
		}
		number, err := strconv.ParseFloat(parts[1], 64)
		if bytes := math.Ldexp(number, 10*power); err == nil && bytes >= 1 && bytes < math.MaxInt64 {
			return int64(bytes), nil
		}
	}
	return 0, errors.New("it must be a size such as 500M, 20G, 20GB or 20GiB")
}

func formatSize(bytes int64) string {
	number, unit := float64(bytes), "B"
	for _, prefix := range sizePrefixes {
		if number >= 1024 {
			number, unit = number/1024, string(prefix)+"iB"
		}
	}
	return fmt.Sprintf("%.4g %s", number, unit)
}

// listed joins several words as in "A, B or C".
func listed(words []string) string {
	last := len(words) - 1
	if last == 0 {
		return words[0]
	}
	return strings.Join(words[:last], ", ") + " or " + words[last]
}
