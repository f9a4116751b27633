"""The elements that do not bear on a trade's flows, with all that is in them. Any other is read, or refuses it."""


def _tags(*groups: str) -> frozenset[str]:
    return frozenset(tag for group in groups for tag in group.split())


IN_A_TRADE = _tags(
    # Who dealt, under which agreement, and how the trade is classed and reported
    "tradeHeader documentation governingLaw brokerPartyReference determiningParty hedgingParty approvals allocations",
    "barrierDeterminationAgent productType productId primaryAssetClass secondaryAssetClass assetClass",
    "embeddedOptionType tradeIdentifierReference paymentType",
    # What is paid to third parties, such as brokerage
    "otherPartyPayment",
    # Accounts and instructions for payments
    "payerAccountReference receiverAccountReference buyerAccountReference sellerAccountReference settlementInformation",
    # Who calculates, who gives notice, at what time of day, and from which screen
    "calculationAgent calculationAgentBusinessCenter exerciseNotice exerciseProcedure followUpConfirmation",
    "earliestExerciseTime latestExerciseTime expirationTime expiryTime cutName fixingTime fxSpotRateSource",
    "settlementRateOption settlementRateSource indexSource mainPublication",
    # The right to exercise in parts, which is worth no more than that to exercise all
    "partialExercise multipleExercise",
    # What happens if a source fails
    "priceSourceDisruption disruption fallbackBondApplicable",
    # How a price was arrived at, and dates that follow from the terms
    "exchangeRate spotRate dealtCurrency tenorName tenorPeriod soldAs quote marketFixedRate initialPoints",
    "marketPrice quotationStyle premiumType pricePerOption percentageOfNotional discountFactor presentValueAmount",
    "calculationPeriodNumberOfDays swaptionAdjustedDates cancelableProvisionAdjustedDates",
    "mandatoryEarlyTerminationAdjustedDates mandatoryEarlyTerminationDateTenor adjustedPaymentDates",
    "premiumProductReference strategyComponentIdentifier",
    # Which events and obligations a credit default swap covers, which the name's credit curve stands for
    "creditEvents obligations physicalSettlementTerms allGuarantees noReferenceObligation unknownReferenceObligation",
    "securedList referencePolicy substitution modifiedEquityDelivery",
)

IN_A_MESSAGE = _tags(
    "header validation isCorrection parentCorrelationId correlationId sequenceNumber onBehalfOf party account",
    "originatingEvent tradingEvent eventIdentifier packageHeader portfolio portfolioReference quote quoteUpdate",
    "paymentDetails clearingInstructions clearingRequirements requestedAction requestedClearingAction approver",
    "approverPartyReference approvedPartyReference approvalId approval type reason creditLimitInformation",
    "allocationStatus tradeReferenceInformation reportingRegime reportIdentification asOfDate asOfTime",
    "agreementDate executionDateTime effectiveDate submissionsComplete compressionActivity",
)
