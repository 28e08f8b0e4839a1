package main

import (
	"errors"
	"strings"
)

// job is a task of the worker on a problem.
type job struct {
	task string
	problem
}

// The two sides of the Sylvester equation.
const leftSide, rightSide = "convdiff2d:400", "convdiff2d:300"

func (b *bench) mainJobs() ([]job, error) {
	problems, err := b.chosen(mainModels)
	var jobs []job
	for _, p := range problems {
		jobs = append(jobs, job{"lyapunov", p})
	}
	return jobs, err
}

func (b *bench) largerJobs() ([]job, error) {
	rail, railErr := b.problems("rail_79841")
	both, bothErr := b.sylvesterProblem(leftSide, rightSide)
	var jobs []job
	for _, p := range rail {
		jobs = append(jobs, job{"gramians", p}, job{"truncation", p})
	}
	return append(jobs, job{"sylvester", both}), errors.Join(railErr, bothErr)
}

func (b *bench) largeJobs() ([]job, error) { return b.surveyJobs(largeModels) }

func (b *bench) fillJobs() ([]job, error) { return b.surveyJobs(fillModels) }

func (b *bench) hardJobs() ([]job, error) { return b.surveyJobs(hardModels) }

// surveyJobs takes both Gramians of a small public model, and one of any other.
func (b *bench) surveyJobs(models []string) ([]job, error) {
	const small = 1000
	problems, err := b.chosen(models)
	var jobs []job
	for _, p := range problems {
		task := "lyapunov"
		if p.states < small && !strings.ContainsAny(p.name, ":.") {
			task = "gramians"
		}
		jobs = append(jobs, job{task, p})
	}
	return jobs, err
}
